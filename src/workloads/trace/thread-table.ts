import { MAX_PROCESSES, TOO_MANY_PROCESSES } from '../../base/limits.ts';
import { grown } from '../../machine/grown.ts';
import { bytesFor, listEvents } from './event-lists.ts';
import type { Batch } from './events.ts';
import type { Notes } from './notes.ts';
import { indexOfThread, NAMELESS, parentsFirst, type Start, slotOf, type Threads, totalCpuNs } from './threads.ts';
import { BIRTH } from './workload.ts';

const AT_BOOT: Start = { atNs: 0, nice: 0, command: '', recorded: false };
const FIRST_ROOM = 16;
const UNCLAIMED = -1;

/** What is known of each thread while a trace is read, in columns by its index. */
export class ThreadTable {
  ids = new Float64Array(FIRST_ROOM);
  slots = new Uint32Array(2 * FIRST_ROOM);
  lastEvent = new Int32Array(FIRST_ROOM);
  /** CPU time that waits for its next event. */
  gapNs = new Float64Array(FIRST_ROOM);
  cpuNs = new Float64Array(FIRST_ROOM);
  sleepNs = new Float64Array(FIRST_ROOM);
  references = new Uint32Array(FIRST_ROOM);
  private listBytes = new Uint32Array(FIRST_ROOM);
  /** The line that creates or starts it. */
  private originLine = new Float64Array(FIRST_ROOM);
  private firstChild = new Uint32Array(FIRST_ROOM);
  private lastChild = new Uint32Array(FIRST_ROOM);
  private nextSibling = new Uint32Array(FIRST_ROOM);
  private readonly starts = new Map<number, Start>();
  private count = 0;

  constructor(private readonly notes: Notes) {
    this.add(Number.NaN);
  }

  /** A thread is added when it is first named. NaN names none. */
  indexOf(id: number): number {
    if (Number.isNaN(id)) return NAMELESS;
    return indexOfThread(this, id) || this.add(id);
  }

  /** Makes an event the thread's latest, and gives the CPU time before it. */
  append(thread: number, event: number): number {
    const gapNs = this.gapNs[thread];
    this.gapNs[thread] = 0;
    this.cpuNs[thread] += gapNs;
    this.listBytes[thread] += bytesFor(event - this.lastEvent[thread]);
    this.lastEvent[thread] = event;
    return gapNs;
  }

  start(thread: number, start: Partial<Start>): void {
    this.claim(thread);
    this.starts.set(thread, { ...AT_BOOT, ...start });
  }

  create(parent: number, child: number): void {
    this.claim(child);
    if (this.firstChild[parent] === NAMELESS) this.firstChild[parent] = child;
    else this.nextSibling[this.lastChild[parent]] = child;
    this.lastChild[parent] = child;
  }

  finish(batches: readonly Batch[]): Threads {
    const { count, slots } = this;
    const threads = {
      count,
      ids: this.ids.subarray(0, count),
      slots,
      starts: this.allStarts(),
      firstChild: this.firstChild.subarray(0, count),
      nextSibling: this.nextSibling.subarray(0, count),
      cpuNs: this.cpuNs.subarray(0, count),
      references: this.references.subarray(0, count),
      events: listEvents(batches, this.listBytes.subarray(0, count)),
    };
    this.refuseCycles(threads);
    threads.ids[NAMELESS] = this.spareId();
    return threads;
  }

  /** For a trace without processes: one thread does all that any did. */
  finishAsStream(references: number): Threads {
    return {
      count: 1,
      ids: Float64Array.of(1),
      slots: new Uint32Array(2),
      starts: new Map([[NAMELESS, AT_BOOT]]),
      firstChild: Uint32Array.of(NAMELESS),
      nextSibling: Uint32Array.of(NAMELESS),
      cpuNs: Float64Array.of(totalCpuNs(this)),
      references: Uint32Array.of(references),
      events: undefined,
    };
  }

  private add(id: number): number {
    if (this.count > MAX_PROCESSES) this.notes.refuse(TOO_MANY_PROCESSES);
    if (this.count === this.ids.length) this.grow(2 * this.count);
    const thread = this.count++;
    this.ids[thread] = id;
    this.slots[slotOf(this, id)] = thread;
    this.lastEvent[thread] = BIRTH;
    this.originLine[thread] = UNCLAIMED;
    return thread;
  }

  private grow(room: number): void {
    this.ids = grown(this.ids, room);
    this.lastEvent = grown(this.lastEvent, room);
    this.gapNs = grown(this.gapNs, room);
    this.cpuNs = grown(this.cpuNs, room);
    this.sleepNs = grown(this.sleepNs, room);
    this.references = grown(this.references, room);
    this.listBytes = grown(this.listBytes, room);
    this.originLine = grown(this.originLine, room);
    this.firstChild = grown(this.firstChild, room);
    this.lastChild = grown(this.lastChild, room);
    this.nextSibling = grown(this.nextSibling, room);
    this.slots = new Uint32Array(2 * room);
    for (let thread = 1; thread < this.count; thread++) this.slots[slotOf(this, this.ids[thread])] = thread;
  }

  /** A thread comes into being once. */
  private claim(thread: number): void {
    if (this.originLine[thread] !== UNCLAIMED)
      this.notes.fail(`process ${this.ids[thread]} was already created at line ${this.originLine[thread]}`);
    this.originLine[thread] = this.notes.line;
  }

  /** A thread that nothing creates or starts is there from the beginning, if it has anything to do. */
  private allStarts(): Map<number, Start> {
    const starts = new Map<number, Start>();
    for (let thread = 0; thread < this.count; thread++) {
      const isThere = this.originLine[thread] === UNCLAIMED && this.lastEvent[thread] !== BIRTH;
      const start = isThere ? AT_BOOT : this.starts.get(thread);
      if (start) starts.set(thread, start);
    }
    return starts;
  }

  private refuseCycles(threads: Threads): void {
    const reached = new Uint8Array(this.count);
    for (const thread of parentsFirst(threads)) reached[thread] = 1;
    const lost = reached.findIndex((isReached, thread) => !isReached && this.originLine[thread] !== UNCLAIMED);
    if (lost >= 0)
      this.notes.fail(
        `process ${this.ids[lost]} descends from a process that is its own ancestor, so it never starts`,
        this.originLine[lost],
      );
  }

  private spareId(): number {
    let id = 1;
    while (indexOfThread(this, id) !== NAMELESS) id++;
    return id;
  }
}
