// The client's side of a lease on one file (section 9.3 of the book).

import { SECOND } from '../../../base/units.ts';
import type { ClockEvent } from '../../../machine/clock.ts';
import { Ipl } from '../../../machine/interrupts.ts';
import type { Machine } from '../../../machine/machine.ts';
import type { LeaseKind, NfsLease } from '../protocol.ts';

/** A write lease is renewed this long before it ends (NQ_RENEWAL), or in its last quarter if it is short. */
const RENEWAL_NS = 3 * SECOND;

/** What a lease asks of its file, at interrupt level. */
export interface LeaseHolder {
  /** The lease is about to end. The file asks for a new one, or else starts its delayed writes. */
  leaseEnding(): void;
  leaseEnded(): void;
}

export class ClientLease {
  /** The times until which reads may be cached, writes may be delayed, and delayed writes may be kept. */
  private readsUntilNs = 0;
  private renewAtNs = 0;
  private writesUntilNs = 0;
  private sharedUntilNs = 0;
  private timer: ClockEvent | undefined = undefined;

  constructor(
    private readonly machine: Machine,
    private readonly holder: LeaseHolder,
  ) {}

  /** Whether the file may be cached, for reading or for delayed writes too. No write is delayed near the end. */
  allows(kind: LeaseKind): boolean {
    return this.machine.clock.nowNs < (kind === 'read' ? this.readsUntilNs : this.renewAtNs);
  }

  /** Whether the server has said that the file is shared for writing, so that asking again is of no use. */
  get forbidsCaching(): boolean {
    return this.machine.clock.nowNs < this.sharedUntilNs;
  }

  /**
   * The time counts from when the request was sent, so the lease ends here before it does at the server. A read lease
   * takes nothing from a write lease that is still running.
   */
  take({ kind, mayCache, durationNs }: NfsLease, sentAtNs: number): void {
    const endsAtNs = sentAtNs + durationNs;
    if (!mayCache) {
      this.drop();
      this.sharedUntilNs = endsAtNs;
      this.holder.leaseEnded();
      return;
    }
    this.sharedUntilNs = 0;
    this.readsUntilNs = Math.max(this.readsUntilNs, endsAtNs);
    if (kind === 'read' || endsAtNs <= this.writesUntilNs) return;
    this.writesUntilNs = endsAtNs;
    this.renewAtNs = endsAtNs - Math.min(RENEWAL_NS, durationNs / 4);
  }

  /** The cache may not be used until the server has been asked again. Delayed writes keep their time. */
  suspend(): void {
    this.readsUntilNs = this.renewAtNs = 0;
  }

  drop(): void {
    this.readsUntilNs = this.renewAtNs = this.writesUntilNs = this.sharedUntilNs = 0;
    if (this.timer) this.machine.clock.cancel(this.timer);
    this.timer = undefined;
  }

  /** A write has been delayed, so the holder must hear of the lease's end. This is no callout, so no run waits for it. */
  watch(): void {
    if (!this.timer) this.setTimer(this.renewAtNs);
  }

  private setTimer(atNs: number): void {
    const { clock, interrupts } = this.machine;
    const timer = clock.after(Math.max(0, Math.ceil(atNs) - clock.nowNs), () =>
      interrupts.post(Ipl.SoftClock, () => {
        if (this.timer === timer) this.expire();
      }),
    );
    this.timer = timer;
  }

  private expire(): void {
    this.timer = undefined;
    if (this.allows('write')) this.setTimer(this.renewAtNs);
    else if (this.machine.clock.nowNs < this.writesUntilNs) {
      this.setTimer(this.writesUntilNs);
      this.holder.leaseEnding();
    } else this.holder.leaseEnded();
  }
}
