// Results as a tidy CSV, which has one row for each figure of each run.

import { stringify } from 'csv-stringify/sync';
import { KEY_ORDER } from './config.ts';
import { definitionOf } from './metrics.ts';
import { isNative } from './native.ts';
import type { RunResult } from './result.ts';

/** A script may count columns, so those of settings that the first release lacked come last. */
const NEWER_FROM = KEY_ORDER.csv.indexOf('seed') + 1;
const COLUMNS = [
  ...['workload', 'origin', ...KEY_ORDER.csv.slice(0, NEWER_FROM)],
  ...['metric', 'value', 'low', 'high', 'unit', 'better', 'kind', 'error'],
  ...KEY_ORDER.csv.slice(NEWER_FROM),
];

function rowsOf({ workload, origin, config, metrics, host = {}, error }: RunResult): object[] {
  // The settings of the emulated machine do not apply to a real allocator.
  const isReal = isNative({ config });
  const run = { workload, origin, ...(isReal ? { allocator: config.allocator, machine: config.machine } : config) };
  const row = (metric: string, kind: string, figures: object): object => {
    const definition = definitionOf(metric);
    return { ...run, metric, ...figures, unit: definition?.unit, better: definition?.better, kind };
  };
  return [
    ...(error ? [{ ...run, error: error.message }] : []),
    ...Object.entries(metrics).map(([metric, value]) => row(metric, isReal ? 'measured' : 'modelled', { value })),
    ...Object.entries(host).map(([metric, { median, low, high }]) =>
      row(metric, 'measured', { value: median, low, high }),
    ),
  ];
}

/** Text that a spreadsheet would take for a formula gets an apostrophe before it. */
export function csvOf(rows: object[], columns = [...new Set(rows.flatMap(Object.keys))]): string {
  return stringify(rows, { header: true, columns, escape_formulas: true, cast: { boolean: String } });
}

export const tidyCsv = (runs: readonly RunResult[]): string => csvOf(runs.flatMap(rowsOf), COLUMNS);
