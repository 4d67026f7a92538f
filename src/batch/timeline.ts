import { closeSync, openSync, writeFileSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { MIB } from '../base/units.ts';
import type { Thread } from '../kernel/proc/process.ts';
import { replayWithHooks } from '../replay/replay.ts';
import type { ReplayOptions } from '../results/config.ts';
import type { RunResult } from '../results/result.ts';
import type { Workload } from '../workloads/trace/workload.ts';

/**
 * Workloads that run together may use the same pids, so each gets a range of its own. The daemons' range is below zero.
 */
const IDS_PER_WORKLOAD = 100_000_000;

/** Writes the Trace Event Format, which Perfetto and chrome://tracing open, as the run goes along. */
class TimelineFile {
  private pending = '{"traceEvents":[\n';
  private separator = '';
  private readonly processNames = new Map<number, string>();

  constructor(private readonly fd: number) {}

  addSlice({ id, process }: Thread, fromNs: number, toNs: number): void {
    const { command, namespace } = process;
    const [pid, tid] = [process.pid, id].map((each) => each + namespace.index * IDS_PER_WORKLOAD);
    const name = command || `process ${process.pid}`;
    if (this.processNames.get(pid) !== name) this.addEvent({ ph: 'M', name: 'process_name', pid, args: { name } });
    this.processNames.set(pid, name);
    this.addEvent({ ph: 'X', name, pid, tid, ts: fromNs / 1000, dur: (toNs - fromNs) / 1000 });
  }

  finish({ workload, origin, config }: RunResult): void {
    writeFileSync(
      this.fd,
      `${this.pending}\n],"otherData":${JSON.stringify({ workload, origin, figures: 'modelled', ...config })}}\n`,
    );
  }

  private addEvent(event: object): void {
    this.pending += this.separator + JSON.stringify(event);
    this.separator = ',\n';
    if (this.pending.length < MIB) return;
    writeFileSync(this.fd, this.pending);
    this.pending = '';
  }
}

/** Replays a workload, and writes every turn that a thread had on the CPU to a file. */
export function replayWithTimeline(workload: Workload, options: ReplayOptions, path: string): RunResult {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'w');
    const file = new TimelineFile(fd);
    const result = replayWithHooks(workload, options, {
      onSlice: (thread, fromNs, toNs) => file.addSlice(thread, fromNs, toNs),
    });
    file.finish(result);
    return result;
  } catch (error) {
    throw 'syscall' in Object(error) ? new InputError(`cannot write ${path}: ${(error as Error).message}`) : error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
