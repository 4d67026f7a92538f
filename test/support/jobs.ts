import { read } from './files.ts';

/** A workload with a process for each job. A job is `[arrival, nice, burst, sleep, burst, ...]`, in milliseconds. */
export function jobs(list) {
  const rows = list.flatMap(([at, nice, ...spans], index) => [
    `${index + 1},start,${at * 1000},${nice},`,
    ...spans.map((ms, turn) => `${index + 1},${turn % 2 ? 'sleep' : 'compute'},,,${ms * 1000}`),
    `${index + 1},exit,,,`,
  ]);
  return read(['pid,op,time_us,nice,duration_us', ...rows]);
}
