import { SECOND } from '../../base/units.ts';
import type { ClockEvent } from '../../machine/clock.ts';
import { Ipl } from '../../machine/interrupts.ts';
import { concatenate, type Mbuf, type MbufAllocator, type NetHost } from './mbuf.ts';

/** How long fragments wait for the rest of their datagram. */
const IPFRAGTTL_NS = 30 * SECOND;

/** The fragments of one datagram so far, and the address of the fragtbl structure that they need. */
interface FragmentQueue {
  readonly fragments: Mbuf[];
  readonly address: number;
  readonly timer: ClockEvent;
}

/** Collects the fragments of datagrams, like ip_reass. Those that wait in vain keep no run alive. */
export class Reassembly {
  private readonly queues = new Map<object, FragmentQueue>();

  constructor(
    private readonly host: NetHost,
    private readonly mbufs: MbufAllocator,
    private readonly counts: { dropped: number; reassembled: number },
  ) {}

  /** Returns a function that takes each fragment of one datagram, and delivers the whole with the last. */
  begin(fragments: number, deliver: (chain: Mbuf) => void): (fragment: Mbuf) => void {
    const datagram = { missing: fragments };
    return (fragment) => {
      const queue = this.queues.get(datagram) ?? this.createQueue(datagram);
      if (!queue) {
        this.counts.dropped++;
        this.mbufs.freeChain(fragment);
        return;
      }
      queue.fragments.push(fragment);
      if (--datagram.missing > 0) return;
      this.counts.reassembled++;
      deliver(this.take(datagram) as Mbuf);
    };
  }

  discardAll(): void {
    for (const datagram of this.queues.keys()) this.mbufs.freeChain(this.take(datagram));
  }

  private createQueue(datagram: object): FragmentQueue | undefined {
    const { structures, machine } = this.host;
    const address = structures.fragtbl.allocateNoWait();
    if (address === 0) return undefined;
    const discard = (): void => this.mbufs.freeChain(this.take(datagram));
    const timer = machine.clock.after(IPFRAGTTL_NS, () => machine.interrupts.post(Ipl.SoftClock, discard));
    const queue = { fragments: [], address, timer };
    this.queues.set(datagram, queue);
    return queue;
  }

  private take(datagram: object): Mbuf | undefined {
    const queue = this.queues.get(datagram);
    if (!queue) return undefined;
    this.queues.delete(datagram);
    this.host.machine.clock.cancel(queue.timer);
    this.host.structures.fragtbl.free(queue.address);
    return queue.fragments.reduce(concatenate);
  }
}
