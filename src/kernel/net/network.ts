import { KIB, SECOND } from '../../base/units.ts';
import { Ipl } from '../../machine/interrupts.ts';
import { getOrCreate } from '../common/get-or-create.ts';
import { type Mbuf, MbufAllocator, type NetHost } from './mbuf.ts';
import { Reassembly } from './reassembly.ts';
import { RouteTable } from './routes.ts';

/** The most data in one Ethernet packet, and what its headers add on the wire. */
export const MTU_BYTES = 1480;
const HEADER_BYTES = 64;
/** The most packets that may wait to be sent. */
const IFQ_MAXLEN = 50;
/** A connection retransmits after a second, then after twice as long each time, and gives up after so many tries. */
export const RETRY = { firstNs: SECOND, longestNs: 64 * SECOND, times: 12 };

class NetCounts {
  packetsIn = 0;
  packetsOut = 0;
  /** Packets that were lost because an M_NOWAIT request failed. */
  dropped = 0;
  /** Packets that were lost because a queue was full, or because their socket no longer receives. */
  overflows = 0;
  reassembled = 0;
}

/** The machine's one network interface. It works at interrupt level, and so allocates with M_NOWAIT. */
export class Network {
  readonly mbufs = new MbufAllocator(this.host);
  readonly counts = new NetCounts();
  readonly reassembly = new Reassembly(this.host, this.mbufs, this.counts);
  /** How many series of interrupts are still to finish. When none is left, sleepers on this object are woken. */
  pending = 0;
  private readonly routeTables = new Map<object, RouteTable>();
  private queuedPackets = 0;
  /** When the wire will have carried everything that is queued. */
  private wireFreeNs = 0;

  constructor(readonly host: NetHost) {}

  /** Each namespace has its own routes. */
  routesOf(namespace: object): RouteTable {
    return getOrCreate(this.routeTables, namespace, () => new RouteTable(this.host.structures.routetbl));
  }

  /** The time that a packet takes on the wire. */
  wireNs(bytes: number): number {
    return Math.ceil(((bytes + HEADER_BYTES) * this.host.machine.profile.wireKibNs) / KIB);
  }

  /** Puts a packet on the wire behind those that are queued, and returns how long it is until it has arrived. */
  occupyWire(bytes: number): number {
    const { clock, tally } = this.host.machine;
    const wireNs = this.wireNs(bytes);
    tally.wireNs += wireNs;
    this.wireFreeNs = Math.max(this.wireFreeNs, clock.nowNs) + wireNs;
    return this.wireFreeNs - clock.nowNs;
  }

  /** Runs `handler` as the interface's interrupt: after `delayNs`, and then at each interval, `count` times in all. */
  interruptAfter(delayNs: number, handler: () => void, count = 1, intervalNs = 0): void {
    const { callouts, machine, cpu } = this.host;
    let dueNs = machine.clock.nowNs + delayNs;
    let left = count;
    const schedule = callouts.deviceInterrupt(Ipl.Net, () => {
      handler();
      dueNs += intervalNs;
      if (--left > 0) schedule(dueNs - machine.clock.nowNs);
      else if (--this.pending === 0) cpu.wakeup(this);
    });
    this.pending++;
    schedule(delayNs);
  }

  /** Schedules another attempt at something that has failed so many times. Returns false if it is time to give up. */
  scheduleRetry(failures: number, attempt: () => void): boolean {
    if (failures > RETRY.times) return false;
    this.interruptAfter(Math.min(RETRY.longestNs, RETRY.firstNs * 2 ** (failures - 1)), attempt);
    return true;
  }

  /** Takes a packet off the wire, into mbufs. If there is no memory for them, the packet is dropped. */
  receive(bytes: number): Mbuf | undefined {
    this.counts.packetsIn++;
    return this.allocatePacket(bytes);
  }

  /** Receives a datagram. One that is larger than a packet comes in fragments, each with its own interrupt. */
  receiveDatagram(bytes: number, deliver: (chain: Mbuf) => void): void {
    if (bytes > MTU_BYTES) this.receiveFragments(bytes, deliver);
    else {
      const chain = this.receive(bytes);
      if (chain) deliver(chain);
    }
  }

  /** Queues `bytes` behind new headers, and calls `sent` when they have left. Returns false if memory is short. */
  transmit(bytes: number, sent?: () => void): boolean {
    const header = this.allocatePacket(0);
    if (!header) return false;
    const packets = Math.max(1, Math.ceil(bytes / MTU_BYTES));
    this.counts.packetsOut += packets;
    this.queuedPackets++;
    this.interruptAfter(this.occupyWire(bytes + (packets - 1) * HEADER_BYTES), () => {
      this.queuedPackets--;
      this.mbufs.free(header);
      sent?.();
    });
    return true;
  }

  /** Sends a datagram and frees its chain. Returns false if a full queue or a lack of memory loses it. */
  sendDatagram(chain: Mbuf, bytes: number): boolean {
    const free = (): void => this.mbufs.freeChain(chain);
    if (this.queuedPackets >= IFQ_MAXLEN) this.counts.overflows++;
    else if (this.transmit(bytes, free)) return true;
    free();
    return false;
  }

  shutDown(): void {
    for (const routes of this.routeTables.values()) routes.clear();
    this.reassembly.discardAll();
  }

  private receiveFragments(bytes: number, deliver: (chain: Mbuf) => void): void {
    const fragments = Math.ceil(bytes / MTU_BYTES);
    const reassemble = this.reassembly.begin(fragments, deliver);
    let left = bytes;
    const input = (): void => {
      const fragment = this.receive(Math.min(left, MTU_BYTES));
      left -= MTU_BYTES;
      if (fragment) reassemble(fragment);
    };
    input();
    this.interruptAfter(this.wireNs(MTU_BYTES), input, fragments - 1, this.wireNs(MTU_BYTES));
  }

  /** Charges for handling one packet, and allocates its mbufs. */
  private allocatePacket(bytes: number): Mbuf | undefined {
    const { clock, profile } = this.host.machine;
    clock.spend(profile.prices.packetNs);
    const chain = this.mbufs.allocateChainNoWait(bytes);
    if (!chain) this.counts.dropped++;
    return chain;
  }
}
