import { KIB } from '../../../base/units.ts';
import type { Row } from '../row.ts';
import type { Address } from '../sighting.ts';
import { Stream } from '../stream.ts';

/** The least room that a socket gets: enough for the largest datagram, with its address. */
const LEAST_BYTES = 65 * KIB;

/** One socket, as the log shows it. */
export class Endpoint {
  readonly from = new Stream();
  readonly into = new Stream();
  /** Its port on Linux, and its address in the kernel, with the point from which it has that. */
  port: number | undefined = undefined;
  address: string | undefined = undefined;
  binding: Row | undefined = undefined;
  listening: Row | undefined = undefined;
  /** The call that connected it, and the address that this named or showed. */
  connecting: Row | undefined = undefined;
  peer: Address | undefined = undefined;
  readonly shutdowns: Row[] = [];
  /** For one that listens: the sockets that called it, and those that it accepted. */
  readonly callers: Endpoint[] = [];
  readonly accepted: Endpoint[] = [];

  constructor(
    readonly protocol: string,
    /** The socket call, or the accept. */
    readonly creation: Row,
  ) {}

  get isInternet(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'udp';
  }

  get isStream(): boolean {
    return this.protocol === 'tcp' || this.protocol === 'unix';
  }

  /** Makes its buffer hold at least so many bytes. */
  reserve(bytes: number): void {
    this.creation.revise({ size: Math.max(bytes, LEAST_BYTES, this.creation.seen?.size ?? 0) });
  }
}
