import { interruptibly, Priority, type Sleep } from '../kernel/common/sleep.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { THREAD_CREATION } from '../workloads/trace/events.ts';
import { DEFAULT_THREAD } from '../workloads/trace/threads.ts';
import type { Trace } from '../workloads/trace/workload.ts';

const UNBORN = THREAD_CREATION - 1;
const ENDED = Number.POSITIVE_INFINITY;

/** How far each thread of a trace has come, and who sleeps until it has come further. */
export class Progress {
  /** By thread: the number of its latest event that is done. */
  private readonly reached: Float64Array;
  /** By thread: the events that somebody waits for, each with its channel. */
  private readonly awaited: (Map<number, object> | undefined)[];

  constructor(
    private readonly trace: Trace,
    private readonly kernel: Kernel,
  ) {
    this.reached = new Float64Array(trace.threads.list.length).fill(UNBORN);
    this.awaited = new Array(trace.threads.list.length).fill(undefined);
  }

  get allEnded(): boolean {
    return (
      [...this.trace.threads.starts.keys()].every((thread) => this.reached[thread] === ENDED) &&
      this.reached.every((event) => event === ENDED || event === UNBORN)
    );
  }

  indexOf(id: number): number {
    return this.trace.threads.indexById.get(id) ?? DEFAULT_THREAD;
  }

  /** The sleep that lasts until a thread has done an event; undefined if it has. */
  waitFor(thread: number, event: number): Sleep | undefined {
    if (this.reached[thread] >= event) return undefined;
    const channels = this.awaited[thread] ?? new Map<number, object>();
    const channel = channels.get(event) ?? {};
    this.awaited[thread] = channels.set(event, channel);
    return interruptibly(
      channel,
      `process ${this.trace.threads.list[thread].id} to ${event === THREAD_CREATION ? 'be created' : 'get further'}`,
      Priority.Wait,
    );
  }

  reach(thread: number, event: number): void {
    this.reached[thread] = event;
    const channels = this.awaited[thread];
    const channel = channels?.get(event);
    if (!channels || !channel) return;
    if (channels.size === 1) this.awaited[thread] = undefined;
    else channels.delete(event);
    this.kernel.cpu.wakeup(channel);
  }

  /** A thread will do no more, and nor will the descendants that it has not created. Nobody need wait for them. */
  end(thread: number): void {
    const lost = [thread];
    for (const index of lost) {
      this.reached[index] = ENDED;
      for (const channel of this.awaited[index]?.values() ?? []) this.kernel.cpu.wakeup(channel);
      this.awaited[index] = undefined;
      for (const child of this.trace.threads.list[index].children) if (this.reached[child] === UNBORN) lost.push(child);
    }
  }
}
