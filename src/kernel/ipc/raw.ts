import type { Errno, Outcome } from '../common/syscall.ts';
import type { Mbuf } from '../net/mbuf.ts';
import { type Destination, REMOTE } from './addresses.ts';
import { DatagramSocket } from './datagram.ts';
import { parseInetAddress, THIS_MACHINE } from './ports.ts';
import type { Socket, SocketContext } from './socket.ts';

const IP_HEADER_BYTES = 20;

/** SOCK_RAW: datagrams of one IP protocol, with no ports. Every socket of that protocol gets each, with its IP header. */
export class RawSocket extends DatagramSocket {
  protocol = 0;
  /** The raw sockets of its namespace. */
  private siblings = new Set<Socket>();

  override get typeName() {
    return 'raw' as const;
  }

  open(protocol: number, siblings: Set<Socket>): void {
    this.protocol = protocol;
    this.siblings = siblings.add(this);
  }

  override close(): void {
    this.siblings.delete(this);
    super.close();
  }

  /** An address is a host, and any port after it is ignored. The socket itself stands for this machine. */
  protected override resolve({ host, process }: SocketContext, address: string): Outcome<Destination | Errno> {
    const hostName = parseInetAddress(address)?.hostName ?? address;
    if (THIS_MACHINE.test(hostName)) return this;
    return host.net.routesOf(process.namespace).reaches(hostName) ? REMOTE : 'ENETUNREACH';
  }

  /** A socket of protocol zero takes every protocol. A copy for which there is no memory or no room is lost. */
  protected override sendLocally(_: Socket, chain: Mbuf, size: number): number {
    const { mbufs, counts } = this.host.net;
    for (const socket of this.siblings as Set<RawSocket>) {
      if (socket.protocol !== 0 && socket.protocol !== this.protocol) continue;
      const copy = mbufs.allocateChainNoWait(IP_HEADER_BYTES + size);
      if (copy) socket.deliver(copy, IP_HEADER_BYTES + size);
      else counts.dropped++;
    }
    mbufs.freeChain(chain);
    return size;
  }
}
