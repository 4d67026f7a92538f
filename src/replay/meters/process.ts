import { SECOND } from '../../base/units.ts';
import { Usage } from '../../kernel/common/resources.ts';
import { Priority, type Sleep } from '../../kernel/common/sleep.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Process, Thread } from '../../kernel/proc/process.ts';
import type { Arrival } from '../../kernel/sched/scheduler.ts';
import type { KernelObserver } from '../../kernel/subsystems.ts';
import type { RunConfig } from '../../results/config.ts';
import type { MetricName } from '../../results/metrics.ts';
import type { CommandRow, LatencyCurve, RunResult } from '../../results/result.ts';
import { CpuMeter, hasCpuLanes } from './cpus.ts';
import { CriticalPathMeter } from './critical-path.ts';
import { CURVE_PERCENTS, Histogram } from './histogram.ts';
import { commandOf, Lanes, ProcessLanes } from './lanes.ts';
import { RequestMeter } from './requests/meter.ts';

const LATENCIES = ['Turnaround', 'Response', 'Wakeup', 'Delivery', 'Reply'] as const;
type Latency = (typeof LATENCIES)[number];

/** The name of the lane for the threads that wait to be swapped in. */
const SWAPPED = 'swapped';

/** Receives each stretch for which a thread or a hog had a CPU. */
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
  readonly requests: RequestMeter;
  private readonly total = new ProcessTotals();
  private readonly commands = new Map<string, ProcessTotals>();
  /** The sums for Jain's fairness index, over each process's share of the CPU while it was runnable. */
  private readonly shares = { count: 0, sum: 0, squares: 0 };
  private readonly running = new ProcessLanes();
  private readonly queue = new Lanes();
  private readonly path: CriticalPathMeter;
  private readonly cpus: CpuMeter | undefined;
  /** The time that the processes which have ended spent on the run queue, or waiting to be swapped in. */
  private waitedNs = 0;
  private queueLength = 0;
  private queueSinceNs = 0;
  private queueSumNs = 0;
  private peakQueue = 0;
  private peakLoad = 0;

  constructor(
    private readonly kernel: Kernel,
    config: RunConfig,
    private readonly onSlice?: SliceSink,
  ) {
    this.requests = new RequestMeter(kernel);
    this.path = new CriticalPathMeter(kernel.machine.disk);
    this.cpus = hasCpuLanes(config) ? new CpuMeter(kernel.cpu.count) : undefined;
  }

  readied(thread: Thread, by: Thread | undefined, sleep: Sleep | undefined): void {
    if (thread.daemon) return;
    if (sleep?.priority === Priority.Swap) this.queue.add(SWAPPED, thread.sleptAtNs, thread.queuedAtNs);
    this.path.readied(thread, by, sleep);
    this.requests.schedule?.readied(thread, by, sleep === undefined);
  }

  dispatched(thread: Thread, waitedNs: number, why: Arrival): void {
    if (why === 'woken') {
      const swappedNs = thread.sleepPriority === Priority.Swap ? Math.max(0, thread.queuedAtNs - thread.sleptAtNs) : 0;
      this.record(thread.process, 'Wakeup', swappedNs + waitedNs);
    }
    this.path.dispatched(thread, waitedNs);
    this.requests.schedule?.dispatched(thread, waitedNs);
  }

  ran(thread: Thread, sinceNs: number): void {
    const { nowNs } = this.kernel.machine.clock;
    this.onSlice?.(thread, sinceNs, nowNs);
    this.cpus?.ran(thread, sinceNs, nowNs);
    this.requests.schedule?.ran(thread, sinceNs, nowNs);
    if (thread.hog) return;
    if (!thread.daemon) this.path.ran(thread, nowNs);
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

  connected(client: object, accepted: object): void {
    this.requests.connected(client, accepted);
  }

  sent(socket: object, bytes: number): void {
    this.requests.sent(socket, bytes);
  }

  received(socket: object, bytes: number): void {
    this.requests.received(socket, bytes);
  }

  queuedDatagram(receiver: object, sender: object | undefined): void {
    this.requests.queuedDatagram(receiver, sender);
  }

  receivedDatagram(socket: object): void {
    this.requests.receivedDatagram(socket);
  }

  ended(process: Process): void {
    const { usage, startNs, responseNs } = process;
    this.record(process, 'Turnaround', this.kernel.machine.clock.nowNs - startNs);
    this.record(process, 'Response', responseNs);
    this.addToCommand(process);
    const waitedNs = usage.queuedNs + usage.swappedNs;
    this.waitedNs += waitedNs;
    const cpuNs = usage.userNs + usage.systemNs;
    if (cpuNs === 0) return;
    const share = cpuNs / (cpuNs + waitedNs);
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
    const { counts, cpu, machine, structures, vm } = this.kernel;
    const { total, shares } = this;
    const ended = total.times.Turnaround.count;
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
      ...(structures.fromMalloc && { 'proc.peakUserAreaBytes': vm.userAreaMemory.peakBytes }),
      'proc.staticTableBytes': structures.staticBytes,
      ...total.summarise('Turnaround', 'sched.'),
      ...total.summarise('Response', 'sched.'),
      ...total.summarise('Wakeup', 'sched.'),
      ...(ended > 0 && { 'sched.meanWaitUs': this.waitedNs / ended / 1000 }),
      'sched.switches': cpu.switches,
      'sched.preemptions': cpu.preemptions,
      'sched.migrations': cpu.migrations,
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
      'cpu.ipis': cpu.ipis,
      'cpu.shootdowns': vm.mmu.shootdowns,
      ...total.summarise('Reply', 'tty.'),
      'signal.sent': counts.signalsSent,
      'signal.merged': counts.signalsMerged,
      'signal.caught': total.times.Delivery.count,
      ...total.summarise('Delivery', 'signal.'),
    };
  }

  tables(): Pick<RunResult['tables'], 'commands' | 'cpus' | 'criticalPath'> {
    return {
      commands: this.commandTable(),
      ...(this.cpus && { cpus: this.cpus.table() }),
      criticalPath: this.path.table(this.kernel.machine.clock.nowNs),
    };
  }

  /** The commands that used the most CPU time come first. */
  private commandTable(): CommandRow[] {
    const rows = [...this.commands].map(([command, totals]): CommandRow => {
      const { userNs, systemNs, queuedNs, switches, faults, stalledNs, swappedNs } = totals.usage;
      const times = Object.assign({}, ...LATENCIES.map((latency) => totals.summarise(latency)));
      const caught = totals.times.Delivery.count;
      return {
        command,
        processes: totals.processes,
        userUs: userNs / 1000,
        systemUs: systemNs / 1000,
        queuedUs: queuedNs / 1000,
        ...(this.kernel.vm.counts.references > 0 && { faults, stalledUs: stalledNs / 1000 }),
        ...(this.kernel.vm.counts.swappedNs > 0 && { swappedUs: swappedNs / 1000 }),
        switches,
        caught,
        ...times,
      };
    });
    return rows.sort((a, b) => b.userUs + b.systemUs - a.userUs - a.systemUs);
  }

  /** `request` is the curve of the requests' times, if there were any. */
  series(request: LatencyCurve | undefined): Pick<RunResult['series'], 'timeline' | 'cpus' | 'latencies'> {
    const endNs = this.kernel.machine.clock.nowNs;
    const lanes = this.running.finish(endNs);
    const queues = this.queue.means(endNs);
    const [runQueue = [], swapped] = [queues.get(''), queues.get(SWAPPED)];
    const curves = LATENCIES.filter((latency) => this.total.times[latency].count > 0).map((latency) => [
      latency.toLowerCase(),
      this.total.times[latency]
        .percentiles(CURVE_PERCENTS)
        .map((ns, index) => ({ percent: CURVE_PERCENTS[index], us: ns / 1000 })),
    ]);
    return {
      timeline: { binUs: this.queue.binNs / 1000, lanes, runQueue, ...(swapped && { swapped }) },
      ...(this.cpus && { cpus: this.cpus.timeline(endNs) }),
      latencies: { ...Object.fromEntries(curves), ...(request && { request }) },
    };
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
