import { shellWords } from '../../base/shell.ts';
import type { RunResult } from '../../results/result.ts';

function sizeText(bytes: number | undefined): string | undefined {
  const power = [3, 2, 1].find((each) => bytes && bytes % 1024 ** each === 0);
  return bytes !== undefined && power ? `${bytes / 1024 ** power}${'KMG'[power - 1]}` : bytes?.toString();
}

const asArgument = (name: string): string => (name === 'stdin' ? '-' : name.replace(/^-/, './-'));

/** A source has one name, or several before `--together`, and then the options for reading. */
function sourceOf({ workload, source = [workload] }: RunResult): string[] {
  const names = Math.max(1, source.indexOf('--together'));
  return [...source.slice(0, names).map(asArgument), ...source.slice(names)];
}

/** The command that makes this run again. It leaves nothing to the defaults of the machine or the workload. */
export function commandFor(run: RunResult): string {
  const { config } = run;
  const unless = <Value>(usual: Value, value: Value): Value | undefined => (value === usual ? undefined : value);
  const options = {
    allocator: config.allocator,
    scheduler: config.scheduler,
    pager: config.pager,
    machine: config.machine,
    'page-size': sizeText(config.pageSize),
    memory: sizeText(config.memoryBytes),
    tables: config.tables,
    signals: unless('bsd43', config.signals),
    frames: config.frames,
    swap: sizeText(config.swapBytes),
    copies: config.copies,
    'max-procs': config.maxProcs,
    'cpu-scale': unless(1, config.cpuScale),
    scale: config.scale,
    'type-limit':
      config.typeLimits &&
      Object.entries(config.typeLimits)
        .map(([type, bytes]) => `${type}=${sizeText(bytes)}`)
        .join(','),
    'malloc-debug': config.mallocDebug,
    seed: unless(1, config.seed),
  };
  const words = Object.entries(options).flatMap(([name, value]) =>
    value === undefined ? [] : [`--${name}`, String(value)],
  );
  return shellWords('kreplay', 'run', ...sourceOf(run), ...words, ...(config.diagnostic ? ['--diagnostic'] : []));
}
