/**
 * What sockets report to whoever measures them. The running thread reports bytes before it wakes their reader. Pipes
 * report nothing. A socket is only an identity here.
 */
export interface SocketObserver {
  /** A stream socket has connected to a listener on this machine, which will accept the connection as `accepted`. */
  connected?(client: object, accepted: object): void;
  /** Bytes have been put in the buffer of a stream socket's peer. A long write reports each of its pieces. */
  sent?(socket: object, bytes: number): void;
  /** Bytes have been taken out of a stream socket's buffer. A peek takes none. */
  received?(socket: object, bytes: number): void;
  /** A datagram has been queued for a socket. It has no sender if it came from another machine, in an interrupt. */
  queuedDatagram?(receiver: object, sender: object | undefined): void;
  /** A socket's oldest datagram has been taken out of its buffer. */
  receivedDatagram?(socket: object): void;
}
