import { SECOND } from '../../base/units.ts';
import type { Callout } from '../time/callouts.ts';
import type { NetHost } from './host.ts';
import type { Mbuf, MbufAllocator } from './mbuf.ts';

/** How long fragments wait for the rest of their datagram. */
const IPFRAGTTL_NS = 30 * SECOND;

/** Collects the fragments of one datagram, like ip_reass. */
export class Reassembly {
  /** The address of its fragtbl structure, or zero while it has none. */
  private address = 0;
  private chain: Mbuf | undefined = undefined;
  private timer: Callout | undefined = undefined;

  constructor(
    private readonly host: NetHost,
    private readonly mbufs: MbufAllocator,
    private readonly counts: { dropped: number; reassembled: number },
    private missingFragments: number,
  ) {}

  /**
   * Returns the whole datagram when its last fragment is added. A fragment is dropped if no structure can be allocated.
   */
  add(fragment: Mbuf): Mbuf | undefined {
    const { structures, callouts, machine } = this.host;
    this.address ||= structures.fragtbl.allocateNoWait();
    if (this.address === 0) {
      this.counts.dropped++;
      this.mbufs.freeChain(fragment);
      return undefined;
    }
    if (this.chain) this.chain.last.next = fragment;
    else this.chain = fragment;
    this.timer ??= callouts.timeout(machine.clock.nowNs + IPFRAGTTL_NS, () => this.mbufs.freeChain(this.takeChain()));
    if (--this.missingFragments > 0) return undefined;
    this.counts.reassembled++;
    return this.takeChain();
  }

  /** Frees the structure and the timer, and hands the fragments to the caller. */
  private takeChain(): Mbuf | undefined {
    const { chain } = this;
    this.host.callouts.untimeout(this.timer);
    this.host.structures.fragtbl.free(this.address);
    this.address = 0;
    this.chain = undefined;
    this.timer = undefined;
    return chain;
  }
}
