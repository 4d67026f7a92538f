import type { TaskContext } from './context.ts';

interface Occupant {
  readonly context: TaskContext;
  readonly sinceNs: number;
  /** Whether it has a line of its own since then, and was not merely named as the next task. */
  isSeen: boolean;
}

/** Follows which task is on each CPU, so that a task keeps its first burst and its last. */
export class CpuOccupants {
  private readonly byCpu = new Map<number, Occupant>();

  /** `showsStart` tells that the first task on each CPU has been there since the recording began. */
  constructor(private readonly showsStart: boolean) {}

  /** The tasks that have not left their CPUs. */
  get remaining(): Occupant[] {
    return [...this.byCpu.values()].filter(({ context }) => context.pid > 0);
  }

  /** Finds the tasks of the CPUs that have only lines which are not replayed, and so no switch. */
  findUnswitched(contexts: readonly TaskContext[]): TaskContext[] {
    const found = new Map<number, TaskContext | undefined>();
    for (const context of contexts) {
      const { cpu, pid } = context;
      if (cpu < 0 || this.byCpu.has(cpu)) continue;
      // Two tasks on one CPU mean that its switches were not recorded.
      found.set(cpu, !found.has(cpu) || found.get(cpu)?.pid === pid ? context : undefined);
    }
    return [...found.values()].flatMap((context) => (context && context.pid > 0 ? context : []));
  }

  /** A line shows a task on its CPU. Returns the time since which the task has been there. */
  onLine(context: TaskContext, nowNs: number): number {
    const occupant = this.byCpu.get(context.cpu);
    if (occupant && (occupant.context.pid === context.pid || context.pid < 0)) {
      occupant.isSeen = true;
      return occupant.sinceNs;
    }
    const sinceNs = !occupant && this.showsStart && context.cpu >= 0 ? 0 : nowNs;
    this.byCpu.set(context.cpu, { context, sinceNs, isSeen: true });
    return sinceNs;
  }

  /** `context` is that of the task that comes in. Its pid is zero if there is none, or if it is unknown. */
  onSwitch(context: TaskContext, nowNs: number): void {
    this.byCpu.set(context.cpu, { context, sinceNs: nowNs, isSeen: false });
  }
}
