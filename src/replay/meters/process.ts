import { SECOND } from '../../base/units.ts';
import { Usage } from '../../kernel/common/resources.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Process, Thread } from '../../kernel/proc/process.ts';
import type { Arrival } from '../../kernel/sched/scheduler.ts';
import type { KernelObserver } from '../../kernel/subsystems.ts';
import type { MetricName } from '../../results/metrics.ts';
import type { CommandRow, RunResult } from '../../results/result.ts';
import { Histogram } from './histogram.ts';
import { CpuLanes, commandOf, Lanes } from './lanes.ts';

const CURVE_PERCENTS = [...Array.from({ length: 50 }, (_, step) => 2 * step), 99, 99.5, 100];
const LATENCIES = ['Turnaround', 'Response', 'Wakeup', 'Delivery', 'Reply'] as const;
type Latency = (typeof LATENCIES)[number];

/** Receives each stretch for which a thread had the CPU. */
export type SliceSink = (thread: Thread, fromNs: number, toNs: number) => void;

/** The summed usage and the latencies of a set of processes. */
class ProcessTotals {
  processes = 0;
  readonly usage = new Usage();
  readonly times = Object.fromEntries(LATENCIES.map((name) => [name, new Histogram()])) as Record<Latency, Histogram>;

  /** Returns metrics such as `meanWakeupUs`, `medianWakeupUs` and `p99WakeupUs`, or none if there are no samples. */
  summarise(latency: Latency, prefix = ''): Record<string, number> {
    const times = this.times[latency];
    if (times.count === 0) return {};
    const [median, p99] = times.percentiles([50, 99]);
    const figures = Object.entries({ mean: times.mean, median, p99 });
    return Object.fromEntries(figures.map(([name, ns]) => [`${prefix}${name}${latency}Us`, ns / 1000]));
  }
}

/** Watches the kernel from outside, and works out the metrics of processes, scheduling and signals. */
export class ProcessMeter implements KernelObserver {
  private readonly total = new ProcessTotals();
  private readonly commands = new Map<string, ProcessTotals>();
  /** The sums for Jain's fairness index, over each process's share of the CPU while it was runnable. */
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
    const nowNs = this.kernel.machine.clock.steadyNs;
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
    this.addToCommand(process);
    const cpuNs = usage.userNs + usage.systemNs;
    if (cpuNs === 0) return;
    const share = cpuNs / (cpuNs + usage.queuedNs);
    this.shares.count++;
    this.shares.sum += share;
    this.shares.squares += share * share;
  }

  /** Adds a process's usage to its command's row, when it ends or when the machine halts with it still alive. */
  addToCommand(process: Process): void {
    const totals = this.totalsOfCommand(process);
    totals.processes++;
    totals.usage.add(process.usage);
  }

  metrics(failedCalls: number): Partial<Record<MetricName, number>> {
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
      'proc.failedCalls': failedCalls,
      'proc.staticTableBytes': structures.staticBytes,
      ...total.summarise('Turnaround', 'sched.'),
      ...total.summarise('Response', 'sched.'),
      ...total.summarise('Wakeup', 'sched.'),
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
      ...total.summarise('Reply', 'tty.'),
      'signal.sent': counts.signalsSent,
      'signal.merged': counts.signalsMerged,
      'signal.caught': total.times.Delivery.count,
      ...total.summarise('Delivery', 'signal.'),
    };
  }

  /** The commands that used the most CPU time come first. */
  commandTable(): CommandRow[] {
    const rows = [...this.commands].map(([command, totals]): CommandRow => {
      const { userNs, systemNs, queuedNs, switches, faults, stalledNs } = totals.usage;
      const times = Object.assign({}, ...LATENCIES.map((latency) => totals.summarise(latency)));
      const caught = totals.times.Delivery.count;
      return {
        command,
        processes: totals.processes,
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
    const curves = LATENCIES.filter((latency) => this.total.times[latency].count > 0).map((latency) => [
      latency.toLowerCase(),
      this.total.times[latency]
        .percentiles(CURVE_PERCENTS)
        .map((ns, index) => ({ percent: CURVE_PERCENTS[index], us: ns / 1000 })),
    ]);
    return { timeline: { binUs: this.queue.binNs / 1000, lanes, runQueue }, latencies: Object.fromEntries(curves) };
  }

  private record(process: Process, latency: Latency, ns: number): void {
    this.total.times[latency].add(ns);
    this.totalsOfCommand(process).times[latency].add(ns);
  }

  private totalsOfCommand(process: Process): ProcessTotals {
    const command = commandOf(process);
    if (!this.commands.has(command)) this.commands.set(command, new ProcessTotals());
    return this.commands.get(command) as ProcessTotals;
  }
}
