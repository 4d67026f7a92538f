// Mbufs, which hold all network data, and the socket buffers that are made of them.

import type { Machine } from '../../machine/machine.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Callouts } from '../time/callouts.ts';

/** What the network needs from the rest of the kernel. */
export interface NetHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly callouts: Callouts;
  readonly structures: Structures;
  /** An mbuf cluster is a page frame, so taking one may leave the pages short of memory. */
  readonly vm: { readonly pageout: { wakeIfShort(): void } };
}

/** The most data that fits in an mbuf itself, and the least for which a cluster is used instead. */
const MLEN = 108;
const MINCLSIZE = 208;
const NO_CLUSTER = -1;

/** A piece of network data, which may be the first of a chain. Only its length is kept. */
export interface Mbuf {
  readonly address: number;
  /** The page frame that holds the data, if it is not in the mbuf itself. Clusters do not come from malloc. */
  readonly cluster: number;
  bytes: number;
  next: Mbuf | undefined;
}

/** Appends one chain to another and returns the whole, like m_cat. */
export function concatenate(chain: Mbuf, more: Mbuf): Mbuf {
  let last = chain;
  while (last.next) last = last.next;
  last.next = more;
  return chain;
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
    if (wanted < MINCLSIZE || machine.frames.free === 0)
      return { address, cluster: NO_CLUSTER, bytes: Math.min(wanted, MLEN), next: undefined };
    const cluster = machine.frames.take();
    vm.pageout.wakeIfShort();
    return { address, cluster, bytes: this.capacityFor(wanted), next: undefined };
  }
}

/** The bytes that wait for a socket's reader, held in a chain of mbufs. */
export class SocketBuffer {
  bytes = 0;
  private first: Mbuf | undefined = undefined;
  private last: Mbuf | undefined = undefined;

  constructor(
    private readonly mbufs: MbufAllocator,
    public capacity: number,
  ) {}

  get space(): number {
    return Math.max(0, this.capacity - this.bytes);
  }

  append(chain: Mbuf): void {
    if (this.first && this.last) this.last.next = chain;
    else this.first = chain;
    for (let mbuf: Mbuf | undefined = chain; mbuf; mbuf = mbuf.next) {
      this.bytes += mbuf.bytes;
      this.last = mbuf;
    }
  }

  /** Discards up to `wanted` bytes from the front and returns their number, like sbdrop. */
  drop(wanted = this.bytes): number {
    const dropped = Math.min(wanted, this.bytes);
    this.bytes -= dropped;
    let left = dropped;
    while (this.first && this.first.bytes <= left) {
      left -= this.first.bytes;
      this.first = this.mbufs.free(this.first);
    }
    if (this.first) this.first.bytes -= left;
    return dropped;
  }
}
