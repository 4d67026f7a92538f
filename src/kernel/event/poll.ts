// The state of an open file, as the bits that epoll reports.

import type { OpenFile } from '../descriptor/file.ts';
import { StreamSocket } from '../ipc/stream.ts';

export const EPOLLIN = 1;
export const EPOLLOUT = 4;
export const EPOLLERR = 8;
export const EPOLLHUP = 0x10;
/** The peer will send no more. */
export const EPOLLRDHUP = 0x2000;
export const EVENT_NAMES = { EPOLLIN, EPOLLOUT, EPOLLERR, EPOLLHUP, EPOLLRDHUP };

/** Linux reports the end of a pipe as a hang-up or an error alone, and that of a socket as readable too. */
function pollStream(socket: StreamSocket, events: number): number {
  const { peer, pipeEnd, canSend, canReceive, acceptQueue, received, domain } = socket;
  if (acceptQueue) return events;
  if (socket.isReset) return events | EPOLLRDHUP | EPOLLHUP | (socket.error ? EPOLLERR : 0);
  if (!peer) return events | EPOLLOUT | EPOLLHUP;
  if (pipeEnd === 'read') return (received.bytes > 0 ? EPOLLIN : 0) | (peer.canSend ? 0 : EPOLLHUP);
  if (pipeEnd === 'write') return (events & EPOLLOUT) | (peer.canReceive ? 0 : EPOLLERR);
  if (canReceive && peer.canSend) return events;
  // TCP cannot tell a peer that has closed from one that has only stopped sending.
  const isOver = !canSend || (domain === 'unix' && !peer.canReceive);
  return events | EPOLLRDHUP | (isOver ? EPOLLHUP : 0);
}

export function pollFile({ object }: OpenFile): number {
  const events = (object.ready('read') ? EPOLLIN : 0) | (object.ready('write') ? EPOLLOUT : 0);
  return object instanceof StreamSocket ? pollStream(object, events) : events;
}
