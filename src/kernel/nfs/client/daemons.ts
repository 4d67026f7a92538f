import { Queue } from '../../common/queue.ts';
import { type Blocking, Priority, uninterruptibly } from '../../common/sleep.ts';
import type { FsHost } from '../../fs/file-system.ts';

/** Kernel processes that make requests for callers who need not or cannot wait. Each starts when it is first needed. */
export class BiodPool {
  private readonly jobs = new Queue<Blocking<unknown>>();
  private started = 0;
  private unfinished = 0;

  constructor(
    private readonly host: Pick<FsHost, 'cpu' | 'startDaemon'>,
    private readonly command: string,
    private readonly count: number,
  ) {}

  /** Whether a new job would begin at once. */
  get hasIdle(): boolean {
    return this.unfinished < this.count;
  }

  /** The job waits its turn if all are busy. Even if there are to be no daemons, one runs what nobody else can. */
  add(job: Blocking<unknown>): void {
    this.jobs.add(job);
    if (++this.unfinished > this.started && this.started < Math.max(1, this.count)) {
      this.started++;
      this.host.startDaemon(this.command, this.daemon());
    } else this.host.cpu.wakeupOne(this);
  }

  private *daemon(): Blocking<undefined> {
    for (;;) {
      for (let job = this.jobs.take(); job; job = this.jobs.take()) {
        yield* job;
        this.unfinished--;
      }
      yield uninterruptibly(this, 'a request to make', Priority.Wait);
    }
  }
}
