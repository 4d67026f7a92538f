/** The machine's page frames: one pool for the kernel and for processes. */
export class FramePool {
  /** Frames from this one up have never been handed out, so a large machine costs nothing until it is used. */
  private untouched = 0;
  private readonly returned: number[] = [];

  constructor(readonly total: number) {}

  get free(): number {
    return this.total - this.untouched + this.returned.length;
  }

  /** Returns a free frame. The caller must have checked that there is one. */
  take(): number {
    if (this.free === 0) throw new RangeError('no page frame is free');
    return this.returned.pop() ?? this.untouched++;
  }

  give(frame: number): void {
    this.returned.push(frame);
  }
}
