// The client's side of a lease on one file (section 9.3 of the book).

import { SECOND } from '../../../base/units.ts';
import type { ClockEvent } from '../../../machine/clock.ts';
import { Ipl } from '../../../machine/interrupts.ts';
import type { Machine } from '../../../machine/machine.ts';
import type { Lease, LeaseKind } from '../protocol.ts';

/** A write lease is renewed this long before it ends (NQ_RENEWAL), or in its last quarter if it is short. */
const RENEWAL_NS = 3 * SECOND;

/** What a lease asks of its file, at interrupt level. */
export interface LeaseHolder {
  /** The lease is about to end. The file asks for a new one, or else starts its delayed writes. */
  leaseEnding(): void;
  leaseEnded(): void;
}

export class ClientLease {
  private granted: Lease | undefined = undefined;
  private renewAtNs = 0;
  private endsAtNs = 0;
  private timer: ClockEvent | undefined = undefined;

  constructor(
    private readonly machine: Machine,
    private readonly holder: LeaseHolder,
  ) {}

  /** Whether the file may be cached, for reading or for delayed writes too. No write is delayed near the end. */
  allows(kind: LeaseKind): boolean {
    const { granted } = this;
    const { nowNs } = this.machine.clock;
    if (!granted?.mayCache) return false;
    return kind === 'read' ? nowNs < this.endsAtNs : granted.kind === 'write' && nowNs < this.renewAtNs;
  }

  /** Whether the server has said that the file is shared for writing, so that asking again is of no use. */
  get forbidsCaching(): boolean {
    return this.granted?.mayCache === false && this.machine.clock.nowNs < this.endsAtNs;
  }

  /** The time counts from when the request was sent, so the lease ends here before it does at the server. */
  take(lease: Lease, sentAtNs: number): void {
    const endsAtNs = sentAtNs + lease.durationNs;
    const addsNothing = this.allows(lease.kind) && lease.mayCache && endsAtNs <= this.endsAtNs;
    if (addsNothing) return;
    this.granted = lease;
    this.endsAtNs = endsAtNs;
    this.renewAtNs = endsAtNs - Math.min(RENEWAL_NS, lease.durationNs / 4);
    if (this.timer && !this.allows('write')) this.holder.leaseEnded();
  }

  drop(): void {
    this.granted = undefined;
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
    else if (this.allows('read') && this.granted?.kind === 'write') {
      this.setTimer(this.endsAtNs);
      this.holder.leaseEnding();
    } else this.holder.leaseEnded();
  }
}
