// Lines of strace for the tests of signals, pidfds and attached threads.
import { replay } from '../../src/index.ts';
import { read } from './files.ts';

export const newThread = (tid) => `clone(child_stack=0x7f, flags=CLONE_VM|CLONE_FILES|CLONE_THREAD) = ${tid}`;
export const newChild = (pid) => `clone(child_stack=NULL, flags=SIGCHLD) = ${pid} <0.000000>`;
export const catches = (name) =>
  `rt_sigaction(SIG${name}, {sa_handler=0x4000, sa_mask=[], sa_flags=SA_RESTART}, NULL, 8) = 0`;
export const EAGAIN = '-1 EAGAIN (Resource temporarily unavailable)';

/** Gives lines of `pid text` their times. A number among them is the time of the next lines, in milliseconds. */
export function timed(...lines: (string | number)[]): string[] {
  let ms = 0;
  return lines.flatMap((line) => {
    if (typeof line === 'string') return line.replace(' ', ` ${(1_700_000_000 + ms / 1000).toFixed(6)} `);
    ms = line;
    return [];
  });
}

/** The elapsed microseconds on a machine whose kernel takes no time. */
export async function elapsedUs(log: string[], cpuScale: number): Promise<number | undefined> {
  return replay(await read(log), { machine: 'ideal', cpuScale }).metrics['run.elapsedUs'];
}
