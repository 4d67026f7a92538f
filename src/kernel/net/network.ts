import { KIB, SECOND } from '../../base/units.ts';
import { Ipl } from '../../machine/interrupts.ts';
import { type Mbuf, Mbufs } from '../ipc/mbuf.ts';
import type { Socket, SocketType } from '../ipc/socket.ts';
import type { Kernel } from '../kernel.ts';
import type { Namespace } from '../proc/table.ts';
import { Reassembly } from './reassembly.ts';
import { Routes } from './routes.ts';

/** The data in one Ethernet packet, and what its headers add on the wire. */
const MTU_BYTES = 1480;
const HEADER_BYTES = 64;
/** The packets that may wait to be sent: IFQ_MAXLEN. */
const QUEUE_LENGTH = 50;
/** A connection tries again after a second, then after twice as long each time, and so many times in all. */
const RETRY = { firstNs: SECOND, longestNs: 64 * SECOND, times: 12 };

class NetCounts {
  packetsIn = 0;
  packetsOut = 0;
  /** Packets lost because an M_NOWAIT request failed; and because a queue was full, or nobody would take them. */
  dropped = 0;
  overflows = 0;
  reassembled = 0;
}

/** The ports and routes of one workload. */
interface Host {
  readonly ports: Record<SocketType, Map<number, Socket>>;
  readonly routes: Routes;
}

/** The one interface. All that it does is at interrupt level, and so allocates with M_NOWAIT. */
export class Network {
  readonly mbufs: Mbufs;
  readonly counts = new NetCounts();
  /** The interrupts that are still to come. */
  pending = 0;
  private readonly hosts = new Map<Namespace, Host>();
  private queued = 0;
  private wireFreeNs = 0;

  constructor(private readonly kernel: Kernel) {
    this.mbufs = new Mbufs(kernel);
  }

  hostOf(ids: Namespace): Host {
    const host = this.hosts.get(ids) ?? {
      ports: { stream: new Map(), datagram: new Map() },
      routes: new Routes(this.kernel),
    };
    this.hosts.set(ids, host);
    return host;
  }

  /** The time that a packet takes on the wire. */
  wireNs(bytes: number): number {
    return Math.ceil(((bytes + HEADER_BYTES) * this.kernel.machine.profile.wireKibNs) / KIB);
  }

  /** Runs `handler` as the interface's interrupt: after `delayNs`, and then at each interval, `count` times in all. */
  after(delayNs: number, handler: () => void, count = 1, intervalNs = 0): void {
    const { callouts, machine, cpu } = this.kernel;
    let dueNs = machine.clock.nowNs + delayNs;
    let left = count;
    const interruptAfter = callouts.interrupt(Ipl.Net, () => {
      handler();
      dueNs += intervalNs;
      if (--left > 0) interruptAfter(dueNs - machine.clock.nowNs);
      else if (--this.pending === 0) cpu.wakeup(this);
    });
    this.pending++;
    interruptAfter(delayNs);
  }

  /** Makes an attempt again later, after `failures` of it. False if it has been tried often enough. */
  retry(failures: number, attempt: () => void): boolean {
    if (failures <= RETRY.times) this.after(Math.min(RETRY.longestNs, RETRY.firstNs * 2 ** (failures - 1)), attempt);
    return failures <= RETRY.times;
  }

  /** Takes a packet off the wire, into mbufs. If there are none, it is dropped. */
  receive(bytes: number): Mbuf | undefined {
    this.counts.packetsIn++;
    return this.packet(bytes);
  }

  /** Takes in a datagram. One that is larger than a packet comes in fragments, each with its own interrupt. */
  receiveDatagram(bytes: number, deliver: (chain: Mbuf) => void): void {
    const chain = bytes > MTU_BYTES ? this.receiveFragments(bytes, deliver) : this.receive(bytes);
    if (chain) deliver(chain);
  }

  /** Puts headers before `bytes` of data, and gives them to the interface. `sent` follows, unless this fails. */
  transmit(bytes: number, sent?: () => void): boolean {
    const { clock } = this.kernel.machine;
    const header = this.packet(0);
    if (!header) return false;
    const packets = Math.max(1, Math.ceil(bytes / MTU_BYTES));
    this.counts.packetsOut += packets;
    this.queued++;
    this.wireFreeNs = Math.max(this.wireFreeNs, clock.nowNs) + this.wireNs(bytes + (packets - 1) * HEADER_BYTES);
    this.after(this.wireFreeNs - clock.nowNs, () => {
      this.queued--;
      this.mbufs.free(header);
      sent?.();
    });
    return true;
  }

  /** Sends a datagram, and frees its chain. It is lost if the interface's queue is full. */
  send(chain: Mbuf, bytes: number): boolean {
    const free = (): undefined => this.mbufs.freeChain(chain);
    if (this.queued >= QUEUE_LENGTH) this.counts.overflows++;
    else if (this.transmit(bytes, free)) return true;
    return free() ?? false;
  }

  shutDown(): void {
    for (const { routes } of this.hosts.values()) routes.clear();
  }

  private receiveFragments(bytes: number, deliver: (chain: Mbuf) => void): undefined {
    const fragments = Math.ceil(bytes / MTU_BYTES);
    const reassembly = new Reassembly(this.kernel, fragments);
    let left = bytes;
    const input = (): void => {
      const fragment = this.receive(Math.min(left, MTU_BYTES));
      const chain = fragment && reassembly.add(fragment);
      left -= MTU_BYTES;
      if (chain) deliver(chain);
    };
    input();
    this.after(this.wireNs(MTU_BYTES), input, fragments - 1, this.wireNs(MTU_BYTES));
    return undefined;
  }

  private packet(bytes: number): Mbuf | undefined {
    this.kernel.machine.clock.spend(this.kernel.prices.packetNs);
    const chain = this.mbufs.chainNow(bytes);
    if (!chain) this.counts.dropped++;
    return chain;
  }
}
