// How long a mount waits for a reply, and how many requests it has on the network at once.
//
// Source: the book's section 9.2, with the constants of 4.4BSD's nfs_socket.c and nfs.h. The original scans its requests
// at every tick. Here each has a timeout of its own, in whole ticks, and one that waits for the window goes at once when
// there is room.

import { MS, SECOND } from '../../../base/units.ts';

/** NFS_HZ is 25. */
const TICK_NS = 40 * MS;
const NFS_MAXTIMEO_NS = 60 * SECOND;
const MAX_DOUBLINGS = 8;
const NFS_MAXCWND = 32;

/** A smoothed mean of round trips and their mean deviation, in ticks. */
class Estimator {
  private deviation = 0;

  constructor(
    private mean: number,
    private readonly deviations: number,
  ) {}

  get timeoutTicks(): number {
    return this.mean + this.deviations * this.deviation;
  }

  add(ticks: number): void {
    const error = ticks - this.mean;
    this.mean += error / 8;
    this.deviation += (Math.abs(error) - this.deviation) / 4;
  }
}

export class RetransmitTimer {
  /** The timeouts since the last reply to any request. Each doubles the wait. */
  private timeouts = 0;
  /** Other requests are too rare to be timed, and most are not idempotent, so they wait for the mount's whole timeout. */
  private readonly estimators: Readonly<Record<string, Estimator | undefined>>;
  private readonly initialTicks: number;

  constructor(initialNs: number) {
    this.initialTicks = initialNs / TICK_NS;
    const [getattr, lookup, read, write] = [2, 2, 4, 4].map((each) => new Estimator(this.initialTicks, each));
    this.estimators = { getattr, lookup, read, readlink: read, readdir: read, write };
  }

  timeoutNs(procedure: string, backsOff = true): number {
    const ticks = Math.ceil(this.estimators[procedure]?.timeoutTicks ?? this.initialTicks);
    return Math.min(NFS_MAXTIMEO_NS, (ticks * 2 ** (backsOff ? this.timeouts : 0) + 1) * TICK_NS);
  }

  timedOut(): void {
    this.timeouts = Math.min(MAX_DOUBLINGS, this.timeouts + 1);
  }

  /** A request that was sent twice has no `roundTripNs`, since nobody knows which copy was answered. */
  answered(procedure: string, roundTripNs: number | undefined): void {
    this.timeouts = 0;
    if (roundTripNs !== undefined) this.estimators[procedure]?.add(Math.floor(roundTripNs / TICK_NS) + 1);
  }
}

/** It grows by one request for each windowful of replies, and halves at each retransmission. There is no slow start. */
export class CongestionWindow {
  size = NFS_MAXCWND / 2;
  outstanding = 0;

  get isFull(): boolean {
    return this.outstanding >= this.size;
  }

  answered(): void {
    if (this.isFull) this.size = Math.min(NFS_MAXCWND, this.size + 1 / this.size);
  }

  retransmitted(): void {
    this.size = Math.max(1, this.size / 2);
  }
}
