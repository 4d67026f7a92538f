import { KIB } from '../../../base/units.ts';
import { Stream } from '../descriptors/stream.ts';
import type { TracedFile } from '../files/traced-file.ts';
import type { CallNode } from '../graph.ts';
import type { SocketAddress } from '../traced-call.ts';

/** The least room that a socket's buffer gets: enough for the largest datagram, with its address. */
const LEAST_BUFFER_BYTES = 65 * KIB;
const STREAM_KINDS = { tcp: 'tcp', udp: 'packets', unix: 'local', unixgram: 'local', unixpacket: 'packets' } as const;
export type Protocol = keyof typeof STREAM_KINDS;

/** The sockets that connected to one address, and those that were accepted there, by whichever of its listeners. */
export class Service {
  readonly clients = new Set<TracedSocket>();
  readonly accepted: TracedSocket[] = [];

  /** `isAssumed` says that the log does not show the address, so the clients may have connected to another. */
  constructor(readonly isAssumed = false) {}
}

/** One socket, as the log shows it. */
export class TracedSocket {
  readonly input = new Stream(STREAM_KINDS[this.protocol]);
  readonly output = new Stream(STREAM_KINDS[this.protocol]);
  /** Its port on Linux. */
  port: number | undefined = undefined;
  /** Its address in the kernel, and the call from which it has that. */
  address: string | undefined = undefined;
  bind: CallNode | undefined = undefined;
  listen: CallNode | undefined = undefined;
  connect: CallNode | undefined = undefined;
  /** The connects that only asked how the first had ended. */
  readonly laterConnects: CallNode[] = [];
  /** The first of its connects that was refused, and whether the latest was. */
  refusal: CallNode | undefined = undefined;
  isRefused = false;
  /** The address that its connect named, or that its accept showed. */
  peerAddress: SocketAddress | undefined = undefined;
  /** The file that its bind made. */
  file: TracedFile | undefined = undefined;
  /** The socket in the log that it is connected to, once that is known. */
  partner: TracedSocket | undefined = undefined;
  /** What it listens for, has connected to, or was accepted from. */
  service: Service | undefined = undefined;
  /** The calls on it that need it to be a socket in the kernel too. */
  readonly socketCalls: CallNode[] = [];
  /** Those of them that show whether it is connected: shutdown, getpeername, and getsockopt of SO_ERROR. */
  readonly probes: CallNode[] = [];

  /** `creation` is the call of socket, or of accept on `listener`. */
  constructor(
    readonly protocol: Protocol,
    readonly creation: CallNode,
    readonly listener?: TracedSocket,
  ) {
    this.reserveBuffer(0);
    // Each read takes its recorded count, which keeps the boundaries even if records overtake each other in a replay.
    if (protocol === 'unixpacket' && !listener) creation.revise({ what: 'unix' });
  }

  get isInternet(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'udp';
  }

  get isStream(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'unix' || this.protocol === 'unixpacket';
  }

  makesCall(op: string): boolean {
    return this.socketCalls.some(({ call }) => call?.op === op);
  }

  /** Makes its buffer in the kernel hold at least so many bytes. */
  reserveBuffer(bytes: number): void {
    const size = Math.max(bytes, LEAST_BUFFER_BYTES);
    if (size > (this.creation.call?.size ?? 0)) this.creation.revise({ size });
  }
}
