// The entry point of the pool's worker processes. Each makes one run at a time. Its argument is its parent's pid.

import { setImmediate } from 'node:timers/promises';
import { loadPlugin, messageOf, pluginFrameOf } from '../../replay/plugins/loader.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { makeRun, type RunOutcome } from '../outcome.ts';
import { type PackedWorkload, readArrays, unpackWorkload } from './packed-workload.ts';
import { PIPE_FD, type Timings, type WorkerReply, type WorkerTask } from './protocol.ts';
import { endProcess, Watchdog } from './watchdog.ts';

const watchdog = new Watchdog(Number(process.argv[2]));
const startUpBytes = process.memoryUsage.rss();

/** The tasks of one workload arrive together, so a worker keeps only the latest workload. */
let latest: { readonly packed: PackedWorkload; workload?: Workload };

async function run({ options, plugins, timeline, timing }: WorkerTask): Promise<RunOutcome | Timings> {
  for (const { label, path, hash } of plugins) await loadPlugin(label, path, { hash });
  latest.workload ??= await unpackWorkload(latest.packed, options);
  if (!timing) return makeRun({ workload: latest.workload, options, timeline });
  const { timeAllocators } = await import('../time-allocators.ts');
  return { nsPerCall: timeAllocators(latest.workload, timing.runs, timing).map(({ nsPerCall }) => nsPerCall) };
}

async function replyTo(task: WorkerTask): Promise<WorkerReply> {
  const answer = await run(task).catch((thrown) => ({ failure: messageOf(thrown) }));
  // A promise that the policy has rejected is reported during this wait, and so fails the run that made it.
  await setImmediate();
  return { answer, isReusable: !process.getActiveResourcesInfo().includes('Timeout') };
}

process.on('message', async (task: WorkerTask) => {
  const { workload, limits } = task;
  if (workload) latest = { packed: { structure: workload.structure, arrays: readArrays(PIPE_FD, workload.lengths) } };
  const traceBytes = latest.packed.arrays.reduce((sum, { length }) => sum + length, 0);
  const maxResidentBytes = startUpBytes + traceBytes + limits.memoryBytes;
  process.send?.(await watchdog.guard(limits.timeoutNs, maxResidentBytes, () => replyTo(task)));
});

function endAt(thrown: unknown, cause: string): void {
  const frame = pluginFrameOf(thrown);
  endProcess(frame ? `${frame.place}: ${cause}` : cause);
}

process.on('uncaughtException', (thrown) => endAt(thrown, `an error was not caught: ${messageOf(thrown)}`));
process.on('exit', (status) => endAt(new Error(), `the run called process.exit(${status})`));
