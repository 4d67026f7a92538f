import { expect } from 'vitest';
import { run } from './files.ts';

/** Ends a call of truss with its result. */
export const returning = (call: string, value = 0): string => `${call}\t = ${value} (0x${value.toString(16)})`;

/** Makes truss's lines from lines of the form `text => value`. Any other line stays as it is. */
export const trussLog = (...lines: string[]): string[] =>
  lines.map((line) => line.replace(/^(.*) => (\d+)$/s, (_, call, value) => returning(call, Number(value))));

/** Makes kdump's lines from lines of the form `ids [@milliseconds] TYPE text`. `CALL f(x) => result` gives two lines. */
export function kdumpLog(...lines: string[]): string[] {
  return lines.flatMap((line) => {
    const [, ids, ms, type, text] = /^([\d/: ]+) (?:@([\d.]+) )?([A-Z]+) ?(.*)$/.exec(line) ?? [];
    if (!ids) return line;
    const time = ms ? `${(1_700_000_000 + Number(ms) / 1000).toFixed(6)} ` : '';
    const record = (name: string, body: string): string =>
      `${ids.padStart(6)} demo     ${time}${name.padEnd(4)}  ${body}`;
    const [call, result] = text.split(' => ');
    return result ? [record(type, call), record('RET', `${call.split('(')[0]} ${result}`)] : record(type, text);
  });
}

/** Replays a log, expects every check to agree with no excuse, and returns the result. */
export async function agreeing(log: string[], options = {}) {
  const result = await run(log, options);
  const { error, metrics, tables } = result;
  expect([error, tables.disagreements, tables.excuses, metrics['fidelity.brokenOrders']]).toEqual([
    undefined,
    [],
    [],
    0,
  ]);
  return result;
}

/** Replays a log with its times as recorded, on a machine whose kernel is free, and returns the milliseconds. */
export async function idealMs(log: string[], options = {}): Promise<number> {
  const { metrics } = await agreeing(log, { machine: 'ideal', cpus: 4, cpuScale: 1, ...options });
  return Math.round(metrics['run.elapsedUs'] / 1000);
}

/** The counts of one call in the table of fidelity. */
export const classesOf = ({ tables }, call: string) => tables.fidelity.find((row) => row.call === call);
