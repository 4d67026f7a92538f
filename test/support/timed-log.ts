import { expect } from 'vitest';
import { run } from './files.ts';
import { START } from './strace.ts';

/** Makes a strace log with timestamps from lines of the form `pid milliseconds text`. Calls take no time unless they say so. */
export function timedLog(...lines: string[]): string[] {
  return [...START.map((line) => line.replace(' ', ' 0 ')), ...lines].map((line) => {
    const [, pid, ms, text] = /^(\d+) ([\d.]+) (.*)$/.exec(line);
    return `${pid} ${(1_700_000_000 + Number(ms) / 1000).toFixed(6)} ${text}`;
  });
}

/** Replays a log with its times as recorded, on a machine whose kernel is free and that has a CPU for every thread. */
export async function elapsedMs(log: string[], options = {}): Promise<number> {
  const { error, metrics } = await run(log, { machine: 'ideal', cpus: 4, cpuScale: 1, ...options });
  expect([error, metrics['fidelity.agreement'], metrics['fidelity.brokenOrders']]).toEqual([undefined, 1, 0]);
  return Math.round(metrics['run.elapsedUs'] / 1000);
}
