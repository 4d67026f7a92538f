import { KIB } from '../../units.ts';
import type { Kernel } from '../kernel.ts';
import { Queue } from '../sched/queue.ts';
import type { Blocking } from '../sleep.ts';

/** The data that fits in an mbuf itself, and the least that is worth a cluster: MLEN and MINCLSIZE. */
const MLEN = 108;
const MIN_CLUSTER_BYTES = 208;
const NO_CLUSTER = -1;

interface Mbuf {
  readonly address: number;
  /** The page frame that holds its data, if that is not in the mbuf. Clusters do not come from malloc. */
  readonly cluster: number;
  bytes: number;
}

/** Bytes on their way to one reader, held in mbufs. Their values are not kept. */
export class SocketBuffer {
  bytes = 0;
  private readonly mbufs = new Queue<Mbuf>();
  /** The mbuf that is being read, which is off the queue. */
  private head: Mbuf | undefined = undefined;

  constructor(
    private readonly kernel: Kernel,
    readonly capacity: number,
  ) {}

  get space(): number {
    return Math.max(0, this.capacity - this.bytes);
  }

  /** Adds one mbuf with as much of `wanted` as it holds, and gives that amount. */
  *append(wanted: number): Blocking<number> {
    const { kernel } = this;
    const { frames, profile } = kernel.machine;
    const address = yield* kernel.structures.mbuf.take();
    const cluster = wanted >= MIN_CLUSTER_BYTES && frames.free > 0 ? frames.take() : NO_CLUSTER;
    const bytes = Math.min(wanted, cluster === NO_CLUSTER ? MLEN : profile.pageSize);
    this.mbufs.add({ address, cluster, bytes });
    this.bytes += bytes;
    this.chargeCopy(bytes);
    return bytes;
  }

  /** Takes up to `wanted` bytes from the front, and gives their number. */
  remove(wanted: number): number {
    const taken = this.drop(wanted);
    this.chargeCopy(taken);
    return taken;
  }

  /** Discards up to `wanted` bytes from the front: sbdrop. */
  drop(wanted: number): number {
    const { kernel } = this;
    const dropped = Math.min(wanted, this.bytes);
    this.bytes -= dropped;
    for (let left = dropped; left > 0; ) {
      const mbuf = this.head ?? (this.mbufs.take() as Mbuf);
      const step = Math.min(left, mbuf.bytes);
      left -= step;
      mbuf.bytes -= step;
      this.head = mbuf.bytes > 0 ? mbuf : undefined;
      if (this.head) break;
      if (mbuf.cluster !== NO_CLUSTER) kernel.machine.frames.give(mbuf.cluster);
      kernel.structures.mbuf.give(mbuf.address);
    }
    return dropped;
  }

  private chargeCopy(bytes: number): void {
    this.kernel.machine.clock.spend(Math.ceil((bytes * this.kernel.prices.copyKibNs) / KIB));
  }
}
