import { KIB } from '../../../base/units.ts';
import { Stream } from '../descriptors/stream.ts';
import type { TracedFile } from '../files/traced-file.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress } from '../traced-call.ts';

/** The least room that a socket's buffer gets: enough for the largest datagram, with its address. */
const LEAST_BUFFER_BYTES = 65 * KIB;

/** One socket, as the log shows it. */
export class TracedSocket {
  readonly input = new Stream(this.isInternet ? 'packets' : 'local');
  readonly output = new Stream(this.isInternet ? 'packets' : 'local');
  /** Its port on Linux. */
  port: number | undefined = undefined;
  /** Its address in the kernel, and the call from which it has that. */
  address: string | undefined = undefined;
  bind: CallNode | undefined = undefined;
  listen: CallNode | undefined = undefined;
  connect: CallNode | undefined = undefined;
  /** The address that its connect named, or that its accept showed. */
  peerAddress: SocketAddress | undefined = undefined;
  /** The file that its bind made. */
  file: TracedFile | undefined = undefined;
  /** The socket that a datagram socket is connected to. */
  partner: TracedSocket | undefined = undefined;
  /** The calls on it that need it to be a socket in the kernel too. */
  readonly socketCalls: CallNode[] = [];
  /** For a listener: the sockets that connected to it, and those that it accepted. */
  readonly clients: TracedSocket[] = [];
  readonly accepted: TracedSocket[] = [];

  /** `creation` is the call of socket or accept. */
  constructor(
    readonly protocol: string,
    readonly creation: CallNode,
  ) {
    this.reserveBuffer(0);
  }

  get isInternet(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'udp';
  }

  get isStream(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'unix';
  }

  /** Makes its buffer in the kernel hold at least so many bytes. */
  reserveBuffer(bytes: number): void {
    this.creation.revise({ size: Math.max(bytes, LEAST_BUFFER_BYTES, this.creation.call?.size ?? 0) });
  }
}
