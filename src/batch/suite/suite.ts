import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { quote, suggestion } from '../../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../../base/limits.ts';
import { checkEncoding } from '../../io/encoding.ts';
import { readText } from '../../io/source.ts';
import { YamlFile } from '../../io/yaml/file.ts';
import { planRun } from '../../replay/plan.ts';
import { AXES, POLICY_KINDS } from '../../results/axes.ts';
import { toleranceOf } from '../../results/compare/thresholds.ts';
import { type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import type { SuiteNote } from '../../results/result.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { expandSource } from '../../workloads/read/file-set.ts';
import type { InputOptions } from '../../workloads/read/options.ts';
import { SHIPPED, shippedPath } from '../../workloads/read/shipped.ts';
import { readYamlText } from '../../workloads/read/yaml-text.ts';
import { Diagnostics } from '../../workloads/trace/diagnostics.ts';
import { combinations, countCombinations, type Lists } from '../matrix.ts';
import type { Limits } from '../pool/pool.ts';
import type { Source } from '../run-spec.ts';
import { matchesLists, readLists } from './lists.ts';
import { type Rule, type SuiteText, suiteSchema } from './schema.ts';

/** One run that a suite asks for. */
export interface Cell {
  readonly source: Source;
  readonly options: ReplayOptions;
}

export interface Suite extends Pick<SuiteNote, 'name' | 'baseline' | 'thresholds'> {
  /** Those of one workload come together, and within them those of one scale and seed. */
  readonly cells: readonly Cell[];
  /** The path of the results to compare with. */
  readonly baselineResults: string | undefined;
  readonly hostTiming: boolean;
  readonly limits: Limits;
  readonly warnings: readonly string[];
}

type Path = readonly PropertyKey[];

class Expansion {
  private readonly sources: Source[];
  private cells: Cell[] = [];

  constructor(
    private readonly file: YamlFile,
    private readonly text: SuiteText,
    private readonly folder: string,
  ) {
    this.sources = text.workloads.map((workload, index) => this.sourceOf(workload, ['workloads', index]));
    const names = new Set<string>();
    const twin = this.sources.findIndex(({ name }, index) => names.add(name).size === index);
    if (twin >= 0)
      file.fail(['workloads', twin], `two workloads are named ${quote(this.sources[twin].name)}; give one a name`);
  }

  async expand(): Promise<Cell[]> {
    const { text, file, folder, sources } = this;
    const shared = await readLists(text.matrix, file, ['matrix'], folder);
    for (const [index, { matrix, encoding }] of text.workloads.entries()) {
      const path = ['workloads', index];
      if (encoding !== undefined) await file.withErrorsAt([...path, 'encoding'], () => checkEncoding(encoding));
      await this.add(
        [sources[index]],
        { ...shared, ...(await readLists(matrix, file, [...path, 'matrix'], folder)) },
        path,
      );
    }
    const all = this.cells;
    for (const [index, rule] of text.exclude.entries()) {
      const { named, lists } = await this.read(rule, ['exclude', index]);
      const excluded = ({ source, options }: Cell): boolean => named.includes(source) && matchesLists(options, lists);
      if (!all.some(excluded)) file.fail(['exclude', index], 'this rule matches no run');
      this.cells = this.cells.filter((cell) => !excluded(cell));
    }
    for (const [index, rule] of text.include.entries()) {
      const { named, lists } = await this.read(rule, ['include', index]);
      await this.add(named, lists, ['include', index]);
    }
    if (this.cells.length === 0) file.fail(['exclude'], 'no run is left');
    this.checkBaseline();
    return this.inOrder();
  }

  private sourceOf({ file, name = file, matrix: _, ...reading }: SuiteText['workloads'][number], path: Path): Source {
    const shipped = SHIPPED.find((each) => each.name === file);
    const files = shipped ? [shippedPath(shipped)] : expandSource(resolve(this.folder, file));
    if (!existsSync(files[0]))
      this.file.fail(
        path,
        `${quote(file)} is no file and no shipped workload; ${suggestion(
          file,
          SHIPPED.map((each) => each.name),
        )}`,
      );
    return { name, given: file, files, ...reading, origin: reading.origin ?? shipped?.origin };
  }

  private async read({ workload, ...matrix }: Rule, path: Path) {
    const names = this.sources.map(({ name }) => name);
    const unknown = workload?.find((name) => !names.includes(name));
    if (unknown)
      this.file.fail(
        [...path, 'workload'],
        `the suite has no workload ${quote(unknown)}; ${suggestion(unknown, names)}`,
      );
    const named = this.sources.filter(({ name }) => workload?.includes(name) ?? true);
    return { named, lists: await readLists(matrix, this.file, path, this.folder) };
  }

  private async add(sources: readonly Source[], lists: Lists<ReplayOptions>, path: Path): Promise<void> {
    if (this.cells.length + sources.length * countCombinations(lists) > MAX_RUNS)
      this.file.fail(path, tooMany(MAX_RUNS, 'runs'));
    const runs = combinations<ReplayOptions>(lists);
    await this.file.withErrorsAt(path, () => runs.map((options) => planRun(options)));
    this.cells = this.cells.concat(sources.flatMap((source) => runs.map((options) => ({ source, options }))));
  }

  private checkBaseline(): void {
    for (const kind of POLICY_KINDS) {
      const wanted = this.text.baseline[kind];
      const used = [...new Set(this.cells.map(({ options }) => options[kind] ?? AXES[kind].defaultPolicy))];
      if (wanted !== undefined && !used.includes(wanted))
        this.file.fail(['baseline', kind], `no run has the ${kind} ${quote(wanted)}; ${suggestion(wanted, used)}`);
    }
  }

  /** A run that is asked for twice is made once. */
  private inOrder(): Cell[] {
    const place = ({ source }: Cell): number => this.sources.indexOf(source);
    // The workloads have not been read, so a setting that one may bring differs from any value that the suite gives.
    const overridable = SETTING_NAMES.filter(workloadMaySet);
    const identity = (cell: Cell): string =>
      JSON.stringify([place(cell), planRun(cell.options).config, overridable.map((name) => cell.options[name])]);
    const distinct = [...new Map(this.cells.map((cell) => [identity(cell), cell])).values()];
    const by = (field: 'scale' | 'seed', a: Cell, b: Cell): number => (a.options[field] ?? 1) - (b.options[field] ?? 1);
    return distinct.sort((a, b) => place(a) - place(b) || by('scale', a, b) || by('seed', a, b));
  }
}

/**
 * Reads and checks a suite, and loads the modules that it names. Paths in it begin at its folder. `encoding` is the
 * suite's own; `strict` also holds for each workload that does not say.
 */
export async function readSuite(path: string, { encoding, strict }: InputOptions = {}): Promise<Suite> {
  const diagnostics = new Diagnostics(strict);
  diagnostics.beginFile(path);
  const file = new YamlFile(path, await readYamlText(readText(path, path, encoding), path, 'suite', diagnostics));
  const text = file.read(suiteSchema);
  for (const workload of text.workloads) workload.strict ??= strict;
  const folder = dirname(path);
  const { results, ...baseline } = text.baseline;
  const thresholds = Object.fromEntries(
    Object.entries(text.thresholds).map(([metric, value]) => [metric, String(value)]),
  );
  for (const [metric, value] of Object.entries(thresholds))
    await file.withErrorsAt(['thresholds', metric], () => toleranceOf({ [metric]: value }));
  return {
    name: text.name ?? basename(path).replace(/\.\w+$/, ''),
    cells: await new Expansion(file, text, folder).expand(),
    baseline,
    baselineResults: results && resolve(folder, results),
    thresholds,
    hostTiming: text.hostTiming,
    limits: { timeoutNs: text.timeout, memoryBytes: text.hostMemory },
    warnings: diagnostics.warnings,
  };
}
