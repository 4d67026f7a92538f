import type { Blocking } from '../common/sleep.ts';
import type { NetHost } from './host.ts';

/** The most data that fits in an mbuf itself, and the least for which a cluster is used instead. */
const MLEN = 108;
const MINCLSIZE = 208;
const NO_CLUSTER = -1;

/** A piece of network data, which may be the first of a chain. Only its length is kept. */
export class Mbuf {
  next: Mbuf | undefined = undefined;

  /**
   * `cluster` is the page frame that holds the data, if it is not in the mbuf itself. Clusters do not come from malloc.
   */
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

export class MbufAllocator {
  constructor(private readonly host: NetHost) {}

  /** How many of `wanted` bytes one mbuf will hold, if a cluster is available. */
  capacityFor(wanted: number): number {
    return Math.min(wanted, wanted >= MINCLSIZE ? this.host.machine.profile.pageSize : MLEN);
  }

  /** Allocates one mbuf with M_WAITOK. It holds as many of `wanted` bytes as fit. */
  *allocate(wanted: number): Blocking<Mbuf> {
    const { mbuf } = this.host.structures;
    return this.fill(mbuf.tryAllocate() || (yield* mbuf.allocate()), wanted);
  }

  /** Allocates a chain that holds `bytes`, with M_WAITOK. */
  *allocateChain(bytes: number): Blocking<Mbuf> {
    const first = yield* this.allocate(bytes);
    for (let last = first, left = bytes - first.bytes; left > 0; left -= last.bytes) {
      last.next = yield* this.allocate(left);
      last = last.next;
    }
    return first;
  }

  /** Allocates a chain with M_NOWAIT. If any mbuf cannot be had, it frees the rest and returns undefined. */
  allocateChainNoWait(bytes: number): Mbuf | undefined {
    let first: Mbuf | undefined;
    let last: Mbuf | undefined;
    let left = bytes;
    do {
      const address = this.host.structures.mbuf.allocateNoWait();
      if (address === 0) {
        this.freeChain(first);
        return undefined;
      }
      const mbuf = this.fill(address, left);
      if (last) last.next = mbuf;
      else first = mbuf;
      last = mbuf;
      left -= mbuf.bytes;
    } while (left > 0);
    return first;
  }

  /** Frees one mbuf and returns the next of its chain, like m_free. */
  free({ address, cluster, next }: Mbuf): Mbuf | undefined {
    if (cluster !== NO_CLUSTER) this.host.machine.frames.give(cluster);
    this.host.structures.mbuf.free(address);
    return next;
  }

  freeChain(first: Mbuf | undefined): void {
    for (let mbuf = first; mbuf; ) mbuf = this.free(mbuf);
  }

  private fill(address: number, wanted: number): Mbuf {
    const { machine, vm } = this.host;
    if (wanted < MINCLSIZE || machine.frames.free === 0) return new Mbuf(address, NO_CLUSTER, Math.min(wanted, MLEN));
    const mbuf = new Mbuf(address, machine.frames.take(), this.capacityFor(wanted));
    vm.pageout.wakeIfShort();
    return mbuf;
  }
}
