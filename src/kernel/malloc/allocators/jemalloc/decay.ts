import type { Arena } from '../../arena.ts';

const EPOCHS = 200;

/** The share of an epoch's dirty pages that may remain, from 0 for the oldest epoch to 1 for the newest. */
const smootherstep = (x: number): number => x * x * x * (x * (6 * x - 15) + 10);

/** Works out how many dirty pages may stay, so that those of any moment are all purged `decayNs` later. */
export class Decay {
  /** The pages that became dirty in each of the last epochs, as a ring. */
  private readonly backlog = this.arena.table(EPOCHS, 32);
  private epoch = 0;
  private accountedPages = 0;

  constructor(
    private readonly arena: Arena,
    private readonly decayNs: number,
  ) {}

  /** Returns the limit if an epoch has ended since the last call, and otherwise `dirtyPages`. */
  limit(dirtyPages: number): number {
    const { backlog } = this;
    const epoch = Math.floor((this.arena.nowNs / this.decayNs) * EPOCHS);
    if (epoch <= this.epoch) return dirtyPages;
    for (let past = Math.max(this.epoch + 1, epoch - EPOCHS); past < epoch; past++) backlog.set(past % EPOCHS, 0);
    backlog.set(epoch % EPOCHS, Math.max(0, dirtyPages - this.accountedPages));
    this.epoch = epoch;
    let limit = 0;
    for (let step = 1; step <= EPOCHS; step++)
      limit += backlog.get((epoch + step) % EPOCHS) * smootherstep(step / EPOCHS);
    this.accountedPages = Math.max(Math.floor(limit), dirtyPages);
    return Math.floor(limit);
  }
}
