// A thread in each worker process. It holds the run to its limits, and ends the process when its parent has gone. The
// main thread can do neither while a policy loops, and the parent may be busy reading a trace, or dead.

import { writeSync } from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { packagePath } from '../../io/package-files.ts';
import { OUT_OF_MEMORY, OUT_OF_TIME, PIPE_FD } from './protocol.ts';

/** A loop that does nothing but fill memory gets about 20 MiB further in this time. */
const POLL_MS = 10;
const IDLE_POLL_MS = 50;
/** The places in the shared array of the time and of the resident size at which the process must end. */
const [DEADLINE, MAX_RESIDENT] = [0, 1];

/** Unlike `performance.now`, this clock is the same in all threads. */
const nowNs = (): number => Number(process.hrtime.bigint());

/** Ends this process at once, whatever its threads are doing. */
export function endProcess(cause: string): void {
  try {
    writeSync(PIPE_FD, cause);
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}

function enforce(bounds: Float64Array): void {
  if (process.memoryUsage.rss() > bounds[MAX_RESIDENT]) endProcess(OUT_OF_MEMORY);
  else if (nowNs() > bounds[DEADLINE]) endProcess(OUT_OF_TIME);
}

/** The main thread's handle on the watchdog. */
export class Watchdog {
  private readonly bounds = new Float64Array(new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT)).fill(Infinity);

  constructor(parentPid: number) {
    const options = { workerData: { bounds: this.bounds, parentPid }, execArgv: [], env: {} };
    new Worker(packagePath('dist/cli/watchdog.js'), options).unref();
  }

  /** Calls `run`, and ends the process if that takes too long or if the process grows too large. */
  async guard<Result>(timeoutNs: number, maxResidentBytes: number, run: () => Promise<Result>): Promise<Result> {
    this.bounds.set([nowNs() + timeoutNs, maxResidentBytes]);
    try {
      return await run();
    } finally {
      // A short run may pass a limit between two polls.
      enforce(this.bounds);
      this.bounds.fill(Infinity);
    }
  }
}

function watch({ bounds, parentPid }: { bounds: Float64Array; parentPid: number }): void {
  // An orphan gets another parent. On Windows it does not, but there Node's children end with it.
  if (process.ppid !== parentPid) process.kill(process.pid, 'SIGKILL');
  enforce(bounds);
  setTimeout(watch, bounds[DEADLINE] === Infinity ? IDLE_POLL_MS : POLL_MS, { bounds, parentPid });
}

if (!isMainThread && workerData?.parentPid) watch(workerData);
