import { quote, suggestion } from '../../base/input-error.ts';
import { formatBytes } from '../../base/units.ts';
import { PROFILES } from '../../machine/profiles.ts';

/** @internal The settings that a workload asks to be run with. The user's own options override them. */
export interface RunDefaults {
  readonly machine?: string;
  readonly memoryBytes?: number;
  readonly tables?: string;
  readonly typeLimits?: Readonly<Record<string, number>>;
}

/** @internal Says what is wrong with a file's defaults. A run would find that too, but could not name the line. */
export function defaultsProblem({ machine = 'amd64', memoryBytes, tables }: RunDefaults): string | undefined {
  const profile = PROFILES.find(({ name }) => name === machine);
  if (!profile) {
    const names = PROFILES.map(({ name }) => name);
    return `unknown machine ${quote(machine)}; ${suggestion(machine, names)}`;
  }
  if (tables !== undefined && tables !== 'static' && tables !== 'dynamic')
    return `the tables are ${quote(tables)}, not static or dynamic`;
  const { pageSize, maxMemoryBytes } = profile;
  const fits = memoryBytes === undefined || (memoryBytes >= pageSize && memoryBytes <= maxMemoryBytes);
  return fits ? undefined : `${machine} takes ${formatBytes(pageSize)} to ${formatBytes(maxMemoryBytes)} of memory`;
}
