import { SECOND } from '../../base/units.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { KernelObserver } from '../../kernel/observer.ts';
import type { Process } from '../../kernel/proc/process.ts';
import { Usage } from '../../kernel/proc/resources.ts';
import type { Thread } from '../../kernel/proc/thread.ts';
import type { Arrival } from '../../kernel/sched/scheduler.ts';
import type { MetricName } from '../../results/metrics.ts';
import type { CommandRow, RunResult } from '../../results/result.ts';
import { CpuLanes, commandOf } from './cpu-lanes.ts';
import { Histogram } from './histogram.ts';
import { Lanes } from './lanes.ts';

const CURVE_PERCENTS = [...Array.from({ length: 50 }, (_, step) => 2 * step), 99, 99.5, 100];
const MEASURES = ['Turnaround', 'Response', 'Wakeup', 'Delivery', 'Reply'] as const;
type Measure = (typeof MEASURES)[number];

/** Receives each stretch for which a thread had the CPU. */
export type SliceSink = (thread: Thread, fromNs: number, toNs: number) => void;

/** What a set of processes went through. */
class Tally {
  processes = 0;
  readonly usage = new Usage();
  readonly times: Record<Measure, Histogram> = {
    Turnaround: new Histogram(),
    Response: new Histogram(),
    Wakeup: new Histogram(),
    Delivery: new Histogram(),
    Reply: new Histogram(),
  };

  /** `meanTurnaroundUs`, `medianTurnaroundUs` and `p99TurnaroundUs`, or nothing if there was none to measure. */
  spread(measure: Measure, prefix = ''): Record<string, number> {
    const times = this.times[measure];
    if (times.count === 0) return {};
    const [median, p99] = times.percentiles([50, 99]);
    return Object.fromEntries(
      Object.entries({ mean: times.mean, median, p99 }).map(([name, ns]) => [
        `${prefix}${name}${measure}Us`,
        ns / 1000,
      ]),
    );
  }
}

/** Watches the kernel from outside, and works out the metrics of processes, scheduling and signals. */
export class ProcessMeter implements KernelObserver {
  private readonly total = new Tally();
  private readonly commands = new Map<string, Tally>();
  /** Each process's share of the CPU while it wanted it: their number, their sum, and the sum of their squares. */
  private readonly shares = { count: 0, sum: 0, squares: 0 };
  private readonly running = new CpuLanes();
  private readonly queue = new Lanes();
  private queueLength = 0;
  private queueSinceNs = 0;
  private queueSumNs = 0;
  private peakQueue = 0;
  private peakLoad = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly onSlice?: SliceSink,
  ) {}

  dispatched({ process }: Thread, waitedNs: number, why: Arrival): void {
    if (why === 'woken') this.record(process, 'Wakeup', waitedNs);
  }

  ran(thread: Thread, sinceNs: number): void {
    const { nowNs } = this.kernel.machine.clock;
    this.onSlice?.(thread, sinceNs, nowNs);
    this.running.add(thread, sinceNs, nowNs);
    this.peakLoad = Math.max(this.peakLoad, this.kernel.cpu.load.at(nowNs));
  }

  runnable(count: number): void {
    const { nowNs } = this.kernel.machine.clock;
    this.queue.add('', this.queueSinceNs, nowNs, this.queueLength);
    this.queueSumNs += this.queueLength * (nowNs - this.queueSinceNs);
    this.queueSinceNs = nowNs;
    this.queueLength = count;
    this.peakQueue = Math.max(this.peakQueue, count);
  }

  caught({ process }: Thread, latencyNs: number): void {
    this.record(process, 'Delivery', latencyNs);
  }

  answered(latencyNs: number): void {
    this.total.times.Reply.add(latencyNs);
  }

  ended(process: Process): void {
    const { usage, startNs, responseNs } = process;
    this.record(process, 'Turnaround', this.kernel.machine.clock.nowNs - startNs);
    this.record(process, 'Response', responseNs);
    this.count(process);
    const cpuNs = usage.userNs + usage.systemNs;
    if (cpuNs === 0) return;
    const share = cpuNs / (cpuNs + usage.queuedNs);
    this.shares.count++;
    this.shares.sum += share;
    this.shares.squares += share * share;
  }

  /** Adds a process to its command's row. One that is still there when the machine halts has no turnaround. */
  count(process: Process): void {
    const tally = this.tallyOf(process);
    tally.processes++;
    tally.usage.add(process.usage);
  }

  metrics(): Partial<Record<MetricName, number>> {
    const { counts, cpu, machine, structures } = this.kernel;
    const { total, shares } = this;
    const elapsedNs = machine.clock.nowNs;
    return {
      'proc.forks': counts.forks,
      'proc.threads': counts.threads,
      'proc.execs': counts.execs,
      'proc.exits': counts.exits,
      'proc.killed': counts.killed,
      'proc.failedForks': counts.failedForks,
      'proc.syscalls': counts.syscalls,
      'proc.failedCalls': counts.failedCalls,
      'proc.staticTableBytes': structures.staticBytes,
      ...total.spread('Turnaround', 'sched.'),
      ...total.spread('Response', 'sched.'),
      ...total.spread('Wakeup', 'sched.'),
      'sched.switches': cpu.switches,
      'sched.preemptions': cpu.preemptions,
      ...(shares.count > 0 && { 'sched.fairness': shares.sum ** 2 / (shares.count * shares.squares) }),
      'sched.peakRunQueue': this.peakQueue,
      'sched.peakLoad': this.peakLoad,
      ...(elapsedNs > 0 && {
        'sched.meanRunQueue': this.queueSumNs / elapsedNs,
        'proc.forksPerSecond': (counts.forks * SECOND) / elapsedNs,
        'proc.execsPerSecond': (counts.execs * SECOND) / elapsedNs,
      }),
      'cpu.userUs': cpu.userNs / 1000,
      'cpu.systemUs': cpu.systemNs / 1000,
      'cpu.idleUs': cpu.idleNs / 1000,
      ...total.spread('Reply', 'tty.'),
      'signal.sent': counts.signalsSent,
      'signal.merged': counts.signalsMerged,
      'signal.caught': total.times.Delivery.count,
      ...total.spread('Delivery', 'signal.'),
    };
  }

  /** The commands that used the most CPU time come first. */
  commandTable(): CommandRow[] {
    const rows = [...this.commands].map(([command, tally]): CommandRow => {
      const { userNs, systemNs, queuedNs, switches, faults, stalledNs } = tally.usage;
      const times = Object.assign({}, ...MEASURES.map((measure) => tally.spread(measure)));
      const caught = tally.times.Delivery.count;
      return {
        command,
        processes: tally.processes,
        userUs: userNs / 1000,
        systemUs: systemNs / 1000,
        queuedUs: queuedNs / 1000,
        ...(this.kernel.vm.counts.references > 0 && { faults, stalledUs: stalledNs / 1000 }),
        switches,
        caught,
        ...times,
      };
    });
    return rows.sort((a, b) => b.userUs + b.systemUs - a.userUs - a.systemUs);
  }

  series(): Pick<RunResult['series'], 'timeline' | 'latencies'> {
    const endNs = this.kernel.machine.clock.nowNs;
    const lanes = this.running.finish(endNs);
    const runQueue = this.queue.means(endNs).get('') ?? [];
    const curves = MEASURES.filter((measure) => this.total.times[measure].count > 0).map((measure) => [
      measure.toLowerCase(),
      this.total.times[measure]
        .percentiles(CURVE_PERCENTS)
        .map((ns, index) => ({ percent: CURVE_PERCENTS[index], us: ns / 1000 })),
    ]);
    return { timeline: { binUs: this.queue.binNs / 1000, lanes, runQueue }, latencies: Object.fromEntries(curves) };
  }

  private record(process: Process, measure: Measure, ns: number): void {
    this.total.times[measure].add(ns);
    this.tallyOf(process).times[measure].add(ns);
  }

  private tallyOf(process: Process): Tally {
    let tally = this.commands.get(commandOf(process));
    if (!tally) {
      tally = new Tally();
      this.commands.set(commandOf(process), tally);
    }
    return tally;
  }
}
