import { binarySearch } from '../../base/binary-search.ts';
import { SIG, SIGNAL_NAMES, sigmask } from '../../kernel/common/signals.ts';
import { DELIVERY } from '../trace/step.ts';
import type { Row } from './row.ts';
import type { Shadow, Transition } from './shadow.ts';
import type { Sighting } from './sighting.ts';

/** A point at which the process acts on a signal. */
export interface Delivery {
  readonly row: Row;
  readonly signal: number;
  /** Undefined where the log does not say. */
  readonly sender: Shadow | 'kernel' | 'outside' | undefined;
  readonly how: Sighting['how'];
  /** The call in which the process was waiting for it. */
  readonly interrupted: Row | undefined;
  /** The latest sigaction that threw a pending one away. */
  readonly discard: Row | undefined;
  /** The kernel cannot carry the signal, so the delivery makes its own even when the sender is known. */
  readonly injected: boolean;
  /** Stop signals and SIGCONT cancel each other, so for ordering they are one signal. */
  readonly jobControl: boolean;
}

/** The rows that send one signal, of which those before `next` are spoken for or have merged. */
interface Sendings {
  readonly rows: Row[];
  next: number;
}

/** The rows are in order. */
const lastBefore = (rows: readonly Row[], index: number): Row | undefined =>
  rows[binarySearch(0, rows.length, (at) => rows[at].index >= index) - 1];

/** Matches the signals that one process was sent with those that it acted on. */
export class Mailbox {
  /** Its calls of sigpending. */
  readonly looks: Row[] = [];
  private readonly deliveries: Delivery[] = [];
  private readonly sendings = new Map<string, Sendings>();

  constructor(
    private readonly process: Shadow,
    private readonly ordered: boolean,
  ) {}

  receive(signal: number, row: Row, sender: Shadow, how?: Transition['how']): void {
    for (const key of [`${signal}`, `${signal} ${sender.leader.id} ${how}`]) {
      const sendings = this.sendings.get(key);
      if (sendings) sendings.rows.push(row);
      else this.sendings.set(key, { rows: [row], next: 0 });
    }
  }

  expect(delivery: Delivery): void {
    this.deliveries.push(delivery);
  }

  /** Finds what ended each stop. That must not come first, or it would cancel the stop. */
  linkStops(): void {
    const continues = this.rowsSending(SIG.CONT);
    let next = 0;
    for (const { row } of this.deliveries.filter((each) => each.row.seen?.result === 'stopped')) {
      while (this.ordered && next < continues.length && continues[next].exitIndex <= row.index) next++;
      const resumedAt = row.next?.index ?? Number.POSITIVE_INFINITY;
      if (next < continues.length && (!this.ordered || continues[next].index < resumedAt)) {
        continues[next].need(row);
        this.process.pauses.push({ how: 'continued', row: continues[next++] });
      } else if (row.next?.seen?.signal !== SIG.KILL || this.rowsSending(SIG.KILL).length === 0) {
        row.revise({ durationNs: Math.max(0, (row.next?.entryNs ?? 0) - row.entryNs) || 0 });
      } else for (const kill of this.rowsSending(SIG.KILL)) kill.need(row);
      row.exitNs = row.next?.entryNs ?? row.exitNs;
      row.time = 'caused';
    }
  }

  linkDeliveries(): void {
    for (const { rows } of this.sendings.values()) rows.sort((a, b) => a.index - b.index);
    const latest = new Map<number, Row>();
    const latestOfClass = new Map<number, Row>();
    for (const delivery of this.deliveries) {
      const { row, signal, interrupted } = delivery;
      const cause = this.causeOf(delivery, latest.get(signal));
      const kind = delivery.jobControl ? SIG.CONT : signal;
      const flags = row.seen?.flags ?? 0;
      if (cause) {
        (row.opening ?? row).need(cause);
        // Sent any earlier, it would have merged with the one before, or been thrown away.
        cause.need(latestOfClass.get(kind));
        cause.need(delivery.discard);
        if (delivery.jobControl) cause.need(lastBefore(this.rowsSending(SIG.CONT), cause.index));
      }
      if (interrupted && (cause || flags & DELIVERY.TIMER)) interrupted.time = 'caused';
      if (row.seen?.op === 'deliver' && (cause ? delivery.injected : !(flags & DELIVERY.TIMER)))
        row.revise({ flags: flags | DELIVERY.OUTSIDE });
      else if (cause && flags & DELIVERY.TIMER) row.revise({ flags: flags & ~DELIVERY.TIMER });
      latest.set(signal, row);
      latestOfClass.set(kind, row);
    }
    if (!this.ordered || this.looks.length === 0) return;
    this.looks.sort((a, b) => a.index - b.index);
    for (let signal = 1; signal <= SIGNAL_NAMES.length; signal++) this.linkLooks(signal);
  }

  private rowsSending(signal: number): readonly Row[] {
    return this.sendings.get(`${signal}`)?.rows ?? [];
  }

  /** The first sending since the previous delivery, since that made the signal pending; later ones merged with it. */
  private causeOf({ row, signal, sender, how }: Delivery, previous: Row | undefined): Row | undefined {
    if (typeof sender === 'string') return undefined;
    const change = how === 'exited' || how === 'killed' ? 'ended' : how;
    const sendings = this.sendings.get(sender ? `${signal} ${sender.leader.id} ${change}` : `${signal}`);
    if (!sendings) return undefined;
    const { rows } = sendings;
    const inTime = (at: number): boolean => at < rows.length && (!this.ordered || rows[at].index < row.exitIndex);
    while (this.ordered && previous && inTime(sendings.next + 1) && rows[sendings.next].index < previous.index)
      sendings.next++;
    return inTime(sendings.next) ? rows[sendings.next++] : undefined;
  }

  /** A sigpending comes after the signals that it shows were sent, and before the next of each that it does not. */
  private linkLooks(signal: number): void {
    const rows = this.rowsSending(signal);
    const deliveries = this.deliveries.filter((each) => each.signal === signal);
    let [sent, delivered] = [0, 0];
    for (const look of this.looks) {
      while (sent < rows.length && rows[sent].exitIndex <= look.index) sent++;
      while (delivered < deliveries.length && deliveries[delivered].row.index <= look.index) delivered++;
      if (!((look.seen?.oldMask ?? 0) & sigmask(signal))) rows[sent]?.need(look);
      else if ((deliveries[delivered]?.row.seen?.flags ?? 0) & DELIVERY.OUTSIDE)
        look.open().prepare({ op: 'tkill', target: look.task.id, signal });
      else look.need(lastBefore(rows, look.exitIndex));
    }
  }
}
