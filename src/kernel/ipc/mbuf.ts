import type { Blocking } from '../common/sleep.ts';
import type { Kernel } from '../kernel.ts';

/** The data that fits in an mbuf itself, and the least that is worth a cluster: MLEN and MINCLSIZE. */
const MLEN = 108;
const MIN_CLUSTER_BYTES = 208;
const NO_CLUSTER = -1;

/** A piece of data, or the first of a chain. Its values are not kept. */
export class Mbuf {
  next: Mbuf | undefined = undefined;

  /** `cluster` is the page frame that holds its data, if that is not in the mbuf. Clusters do not come from malloc. */
  constructor(
    readonly address: number,
    readonly cluster: number,
    public bytes: number,
  ) {}

  get last(): Mbuf {
    let mbuf: Mbuf = this;
    while (mbuf.next) mbuf = mbuf.next;
    return mbuf;
  }
}

export class Mbufs {
  constructor(private readonly kernel: Kernel) {}

  /** How much of `wanted` one mbuf takes, while there are clusters to be had. */
  pieceOf(wanted: number): number {
    return Math.min(wanted, wanted >= MIN_CLUSTER_BYTES ? this.kernel.vm.pageSize : MLEN);
  }

  /** One mbuf with as much of `wanted` as it holds, with M_WAITOK. */
  *take(wanted: number): Blocking<Mbuf> {
    const { mbuf } = this.kernel.structures;
    return this.fill(mbuf.tryTake() || (yield* mbuf.take()), wanted);
  }

  /** A chain that holds `bytes`, with M_WAITOK. */
  *chain(bytes: number): Blocking<Mbuf> {
    const first = yield* this.take(bytes);
    for (let last = first, left = bytes - first.bytes; left > 0; left -= last.bytes) {
      last.next = yield* this.take(left);
      last = last.next;
    }
    return first;
  }

  /** The same with M_NOWAIT: all of it, or nothing. */
  chainNow(bytes: number): Mbuf | undefined {
    let first: Mbuf | undefined;
    let last: Mbuf | undefined;
    let left = bytes;
    do {
      const address = this.kernel.structures.mbuf.takeNow();
      if (address === 0) return this.freeChain(first);
      const mbuf = this.fill(address, left);
      if (last) last.next = mbuf;
      else first = mbuf;
      last = mbuf;
      left -= mbuf.bytes;
    } while (left > 0);
    return first;
  }

  /** Gives the next of its chain: m_free. */
  free({ address, cluster, next }: Mbuf): Mbuf | undefined {
    if (cluster !== NO_CLUSTER) this.kernel.machine.frames.give(cluster);
    this.kernel.structures.mbuf.give(address);
    return next;
  }

  /** m_freem. */
  freeChain(first: Mbuf | undefined): undefined {
    for (let mbuf = first; mbuf; ) mbuf = this.free(mbuf);
    return undefined;
  }

  private fill(address: number, wanted: number): Mbuf {
    const { machine, vm } = this.kernel;
    if (wanted < MIN_CLUSTER_BYTES || machine.frames.free === 0)
      return new Mbuf(address, NO_CLUSTER, Math.min(wanted, MLEN));
    const mbuf = new Mbuf(address, machine.frames.take(), this.pieceOf(wanted));
    vm.pageout.check();
    return mbuf;
  }
}
