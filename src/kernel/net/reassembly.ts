import { SECOND } from '../../base/units.ts';
import type { Mbuf } from '../ipc/mbuf.ts';
import type { Kernel } from '../kernel.ts';
import type { Callout } from '../time/callouts.ts';

/** How long fragments wait for the rest of their datagram: IPFRAGTTL. */
const PATIENCE_NS = 30 * SECOND;

/** The fragments of one datagram that have come so far: ip_reass. */
export class Reassembly {
  private address = 0;
  private chain: Mbuf | undefined = undefined;
  private timer: Callout | undefined = undefined;

  constructor(
    private readonly kernel: Kernel,
    private missing: number,
  ) {}

  /** Gives the whole datagram with the last of its fragments. The first one takes a structure, or else is dropped. */
  add(fragment: Mbuf): Mbuf | undefined {
    const { structures, net, callouts, machine } = this.kernel;
    this.address ||= structures.fragtbl.takeNow();
    if (this.address === 0) {
      net.counts.dropped++;
      return net.mbufs.freeChain(fragment);
    }
    if (this.chain) this.chain.last.next = fragment;
    else this.chain = fragment;
    this.timer ??= callouts.timeout(machine.clock.nowNs + PATIENCE_NS, () => net.mbufs.freeChain(this.finish()));
    if (--this.missing > 0) return undefined;
    net.counts.reassembled++;
    return this.finish();
  }

  private finish(): Mbuf | undefined {
    const { chain } = this;
    this.kernel.callouts.untimeout(this.timer);
    this.kernel.structures.fragtbl.give(this.address);
    this.address = 0;
    this.chain = undefined;
    this.timer = undefined;
    return chain;
  }
}
