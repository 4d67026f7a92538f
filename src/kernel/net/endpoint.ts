import type { SocketBuffer } from './socket-buffer.ts';

/** One end of a stream connection: a socket on this machine, or the model of a socket on another. */
export interface Endpoint {
  /** The buffer into which the other end writes. */
  readonly received: SocketBuffer;
  readonly canSend: boolean;
  readonly canReceive: boolean;
  /** Tells this end that it has bytes to read, or that no more will come. */
  wakeReaders(): void;
  /** Tells this end that there is room for its bytes, or that they are no longer wanted. */
  wakeWriters(): void;
}
