/** The limits of 4.4BSD's ttsetwater, and the characters in a C-block, to which it rounds the high watermark. */
const LOW_WATER = { least: 32, most: 256 };
const HIGH_WATER = { least: 100, most: 2048 };
const CBSIZE = 52;
/** A character has a start bit and a stop bit. */
const BITS_PER_CHARACTER = 10;

const clamp = (value: number, { least, most }: typeof LOW_WATER): number => Math.min(most, Math.max(least, value));

/**
 * The characters that wait to be sent. Only their number is kept. A line sends one every `characterNs`, which takes no
 * events, since the length follows from the time. For a pseudo-terminal that time is infinite: its master takes them.
 */
export class OutputQueue {
  lowWater = LOW_WATER.most;
  /** Until a workload sets the speed, a line takes characters from a sleeping writer as fast as it sends them. */
  isFedSteadily = Number.isFinite(this.characterNs);
  /** How many characters the latest flush threw away. */
  flushed = 0;
  private stopped = false;
  /** The length at the time `sinceNs`. */
  private queued = 0;
  private sinceNs = 0;

  constructor(
    private readonly clock: { readonly nowNs: number },
    private characterNs: number,
    public highWater: number,
  ) {}

  get length(): number {
    if (this.isHeld) return this.queued;
    const sent = this.characterNs === 0 ? this.queued : (this.clock.nowNs - this.sinceNs) / this.characterNs;
    return Math.max(0, this.queued - Math.max(0, Math.floor(sent)));
  }

  /** How many more characters fit. A line that takes no time has room for any number. */
  get room(): number {
    return this.characterNs === 0 && !this.stopped ? Number.POSITIVE_INFINITY : this.highWater - this.length;
  }

  get isStopped(): boolean {
    return this.stopped;
  }

  /** Adds characters, or removes them if `count` is negative. */
  add(count: number): void {
    if (this.length === 0) this.restartFrom(0);
    this.queued += count;
  }

  flush(): void {
    this.flushed = this.length;
    this.restartFrom(0);
  }

  setStopped(stopped: boolean): void {
    if (stopped !== this.stopped) this.restartFrom(this.length);
    this.stopped = stopped;
  }

  /** The watermarks lie about a second's output apart. */
  setSpeed(baud: number): void {
    const perSecond = baud / BITS_PER_CHARACTER;
    this.restartFrom(this.length);
    if (Number.isFinite(this.characterNs)) this.characterNs = Math.round(1e9 / perSecond);
    this.lowWater = clamp(Math.floor(perSecond / 2), LOW_WATER);
    this.highWater = Math.ceil(clamp(this.lowWater + perSecond, HIGH_WATER) / CBSIZE) * CBSIZE;
    this.isFedSteadily = false;
  }

  /** The length at which writers wake. */
  get wakeLevel(): number {
    return this.isFedSteadily ? this.highWater : Math.min(this.lowWater, this.highWater - 1);
  }

  /** When the queue will be down to `level`. It is undefined if time alone will not bring that about. */
  timeOf(level: number): number | undefined {
    return this.isHeld ? undefined : this.sinceNs + (this.queued - level) * this.characterNs;
  }

  private get isHeld(): boolean {
    return this.stopped || this.characterNs === Number.POSITIVE_INFINITY;
  }

  private restartFrom(length: number): void {
    this.queued = length;
    this.sinceNs = this.clock.nowNs;
  }
}
