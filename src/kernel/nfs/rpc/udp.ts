import type { Mbuf } from '../../net/mbuf.ts';
import { MTU_BYTES } from '../../net/network.ts';
import { type NetworkPath, packetLengths, type Transport } from './link.ts';

/** Each message is one datagram. One of 8 KiB is six fragments, and the loss of any of them loses it all. */
export class UdpTransport implements Transport {
  constructor(private readonly link: NetworkPath) {}

  toServer(bytes: number, arrived: () => void): void {
    const fragments = packetLengths(bytes, MTU_BYTES);
    let missing = fragments.length;
    for (const length of fragments) this.link.toServer(length, () => --missing === 0 && arrived());
  }

  toClient(bytes: number, arrived: () => void): void {
    const { mbufs, reassembly } = this.link.net;
    const fragments = packetLengths(bytes, MTU_BYTES);
    const deliver = (chain: Mbuf): void => {
      mbufs.freeChain(chain);
      arrived();
    };
    const input = fragments.length > 1 ? reassembly.begin(fragments.length, deliver) : deliver;
    for (const length of fragments) this.link.toClient(length, input);
  }

  noticeTimeout(): boolean {
    return true;
  }
}
