// Writes the turns of a run in the Trace Event Format, which Perfetto and chrome://tracing open.

import { MIB } from '../base/units.ts';
import type { Thread } from '../kernel/proc/process.ts';
import type { RunResult } from '../results/result.ts';

/** Workloads that run together may use the same pids, so each gets its own range. The daemons' range is below zero. */
const IDS_PER_WORKLOAD = 100_000_000;
/** The CPUs appear as the threads of one more process. Its ids are far above Linux's, in the first workload's range. */
const CPUS_PID = 99_000_000;

export class PerfettoWriter {
  private readonly processNames = new Map<number, string>();
  private readonly namedCpus = new Set<number>();
  private pending = '{"traceEvents":[\n';
  private separator = '';

  /** With `hasCpuLanes`, each turn is written twice: in the lane of its thread, and in that of its CPU. */
  constructor(
    private readonly write: (text: string) => void,
    private readonly hasCpuLanes: boolean,
  ) {}

  /** A hog is no part of the workload, so it appears only in the lanes of the CPUs. */
  addTurn({ id, process, cpu, hog }: Thread, fromNs: number, toNs: number): void {
    const times = { ts: fromNs / 1000, dur: (toNs - fromNs) / 1000 };
    if (hog) {
      this.addToCpu(cpu, { name: 'hog', cat: 'cpu,hog', ...times });
      return;
    }
    const [pid, tid] = [process.pid, id].map((each) => each + process.namespace.index * IDS_PER_WORKLOAD);
    const name = process.command || `process ${process.pid}`;
    this.nameProcess(pid, name);
    this.addEvent({ ph: 'X', name, pid, tid, ...times });
    if (this.hasCpuLanes) this.addToCpu(cpu, { name, cat: 'cpu', ...times, args: { pid, tid } });
  }

  finish({ workload, origin, config }: RunResult): void {
    const otherData = { workload, origin, figures: 'modelled', ...config };
    this.write(`${this.pending}\n],"otherData":${JSON.stringify(otherData)}}\n`);
  }

  private addToCpu(cpu: number, event: object): void {
    const ids = { pid: CPUS_PID, tid: CPUS_PID + 1 + cpu };
    this.nameProcess(CPUS_PID, 'CPUs');
    if (!this.namedCpus.has(cpu)) this.addEvent({ ph: 'M', name: 'thread_name', ...ids, args: { name: `CPU ${cpu}` } });
    this.namedCpus.add(cpu);
    this.addEvent({ ph: 'X', ...ids, ...event });
  }

  private nameProcess(pid: number, name: string): void {
    if (this.processNames.get(pid) !== name) this.addEvent({ ph: 'M', name: 'process_name', pid, args: { name } });
    this.processNames.set(pid, name);
  }

  private addEvent(event: object): void {
    this.pending += this.separator + JSON.stringify(event);
    this.separator = ',\n';
    if (this.pending.length < MIB) return;
    this.write(this.pending);
    this.pending = '';
  }
}
