// A suite's lists, as the options of runs.

import type { YamlFile } from '../../io/yaml/file.ts';
import { loadModules } from '../../replay/modules.ts';
import { POLICIES, planRun, type ReplayOptions } from '../../replay/plan.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/result.ts';
import { type Axes, combinations, policyList } from '../matrix.ts';
import type { Matrix } from './schema.ts';

const OPTION_NAMES: Readonly<Record<string, keyof ReplayOptions>> = { memory: 'memoryBytes', swap: 'swapBytes' };

const isPolicy = (key: string): key is PolicyKind => (POLICY_KINDS as readonly string[]).includes(key);

/** `{ name: rr, parameters: { quantum: [1ms, 5ms] } }` is `rr:quantum=1ms` and `rr:quantum=5ms`. */
function itemsOf(kind: PolicyKind, { name, parameters }: NonNullable<Matrix[PolicyKind]>[number]): string[] {
  const settings = combinations<Record<string, string | number>>({}, parameters).map((each) =>
    Object.entries(each)
      .map(([key, value]) => `:${key}=${value}`)
      .join(''),
  );
  return policyList(name, POLICIES[kind]).flatMap((item) => settings.map((text) => item + text));
}

/** Checks each value by itself, so that an error has its line. `folder` is where the paths of modules begin. */
export async function axesOf(
  matrix: Matrix,
  file: YamlFile,
  path: readonly PropertyKey[],
  folder: string,
): Promise<Axes<ReplayOptions>> {
  const axes: Record<string, unknown[]> = {};
  for (const [key, list] of Object.entries(matrix)) {
    const option = OPTION_NAMES[key] ?? key;
    axes[option] = [];
    for (const [index, given] of list.entries()) {
      await file.withErrorsAt([...path, key, index], async () => {
        for (const value of isPolicy(key) ? itemsOf(key, given as never) : [given]) {
          await loadModules({ [option]: value }, folder);
          planRun({ [option]: value });
          axes[option].push(value);
        }
      });
    }
  }
  return axes;
}

const UNSAID: ReplayOptions = {
  allocator: 'bsd',
  scheduler: 'bsd',
  pager: 'bsd',
  seed: 1,
  scale: 1,
  cpuScale: 1,
  copies: 1,
};

/** Whether each list has the run's value. A policy that is named without parameters stands for it with any. */
export function matches(axes: Axes<ReplayOptions>, run: ReplayOptions): boolean {
  return Object.entries<readonly unknown[]>(axes).every(([key, values]) => {
    const value = run[key as keyof ReplayOptions] ?? UNSAID[key as keyof ReplayOptions];
    return values.some(
      (each) =>
        JSON.stringify(each) === JSON.stringify(value) || (isPolicy(key) && String(value).startsWith(`${each}:`)),
    );
  });
}
