// The Ethernet between a mount and its server, packet by packet. Both directions and all mounts share the one wire.

import type { Random } from '../../../machine/random.ts';
import type { Mbuf } from '../../net/mbuf.ts';
import type { Network } from '../../net/network.ts';
import type { RpcCounts } from './counts.ts';

/** What the network can tell of a server. */
export interface ServerState {
  readonly isDown: boolean;
  /** How many times it has crashed. A connection does not outlast a crash. */
  readonly crashes: number;
}

/** Carries whole messages. `arrived` is called at the other end, unless the message is lost. */
export interface Transport {
  toServer(bytes: number, arrived: () => void): void;
  toClient(bytes: number, arrived: () => void): void;
  /** A call has had no reply in time. Returns whether the call itself must send its request again. */
  noticeTimeout(): boolean;
  /** No call waits any longer, so nothing that is still undelivered matters. */
  noticeIdle?(): void;
}

export class NetworkPath {
  constructor(
    readonly net: Network,
    readonly server: ServerState,
    readonly counts: RpcCounts,
    private readonly random: Random,
    private readonly loss: number,
  ) {}

  /** A server that is down hears nothing. */
  toServer(bytes: number, arrived: () => void, lost?: () => void): void {
    const sent = (): void => (this.server.isDown || this.losesPacket() ? lost?.() : arrived());
    if (!this.net.transmit(bytes, sent)) lost?.();
  }

  /** `arrived` must free the packet. One for which the client has no mbufs is lost too. */
  toClient(bytes: number, arrived: (packet: Mbuf) => void, lost?: () => void): void {
    const { net } = this;
    net.interruptAfter(net.occupyWire(bytes), () => {
      const packet = this.losesPacket() ? undefined : net.receive(bytes);
      if (packet) arrived(packet);
      else lost?.();
    });
  }

  private losesPacket(): boolean {
    const isLost = this.loss > 0 && this.random.next() < this.loss;
    if (isLost) this.counts.lostPackets++;
    return isLost;
  }
}

/** Cuts a message into the lengths of its packets. */
export const packetLengths = (bytes: number, most: number): number[] =>
  Array.from({ length: Math.max(1, Math.ceil(bytes / most)) }, (_, index) => Math.min(most, bytes - index * most));
