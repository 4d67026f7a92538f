// Emits the steps of a description that use the network.

import { SECOND } from '../../base/units.ts';
import { MSG_WAITALL } from '../../kernel/descriptor/file.ts';
import type { OpenSocket, ProcessEmitter, StepEmitters } from './process-emitter.ts';

/** The remote machine. Its address is one that RFC 5737 reserves for examples. */
const PEER_HOST = '192.0.2.1';
const PEER = `${PEER_HOST}:1`;
const BACKLOG = 5;
/** The kernel refuses a local client that finds the queue full, so such a listener has room for them all. */
const LOCAL_BACKLOG = 65_535;
/** A datagram may be dropped, so a read waits only this long past the time at which it is due. */
const RECEIVE_TIMEOUT_NS = 5 * SECOND;

const currentSocket = ({ socket, context }: ProcessEmitter): OpenSocket =>
  socket ?? context.reject('there is no socket here: put this inside connect or accept, or after listen for udp');

/** Uses the new connection during `emitBody`, and then closes it. Without a body, it stays open and in use. */
function useNewConnection(
  emitter: ProcessEmitter,
  kind: Pick<OpenSocket, 'protocol' | 'isLocal'>,
  emitBody: (() => void) | undefined,
): void {
  const previous = emitter.socket;
  const fd = emitter.allocateFd();
  emitter.socket = { ...kind, fd, connected: true };
  if (!emitBody) return;
  emitBody();
  emitter.close(fd);
  emitter.socket = previous;
}

export function emitConnect(
  emitter: ProcessEmitter,
  to: { protocol: OpenSocket['protocol']; port?: number },
  emitBody?: () => void,
): void {
  const { protocol, port } = to;
  const isLocal = port !== undefined;
  if (isLocal && protocol !== 'tcp') emitter.context.reject('a port goes only with tcp');
  emitter.emitCall({ op: 'socket', what: protocol });
  emitter.emitCall({ op: 'connect', fd: emitter.nextFd, path: isLocal ? `localhost:${port}` : PEER });
  useNewConnection(emitter, { protocol, isLocal }, emitBody);
}

export function emitAccept(emitter: ProcessEmitter, emitBody?: () => void): void {
  const { fd, isLocal } =
    emitter.listener ?? emitter.context.reject('there is nothing to accept on: listen for tcp first');
  if (!isLocal) emitter.emitCall({ op: 'arrive', fd });
  emitter.emitCall({ op: 'accept', fd });
  useNewConnection(emitter, { protocol: 'tcp', isLocal }, emitBody);
}

export const networkSteps: StepEmitters<'listen' | 'send' | 'receive' | 'traffic' | 'routes'> = {
  listen(emitter, { protocol, count, buffer, port }) {
    const { context } = emitter;
    const isLocal = port !== undefined;
    if (isLocal && (protocol !== 'tcp' || count > 1)) context.reject('a port goes only with one tcp socket');
    context.repeat(count, () => {
      emitter.emitCall({ op: 'socket', what: protocol, size: buffer });
      const fd = emitter.allocateFd();
      emitter.emitCall({
        op: 'bind',
        fd,
        path: protocol === 'unix' ? `/dev/socket${context.nextNameNumber++}` : `:${port ?? 0}`,
      });
      if (protocol === 'udp') emitter.socket = { fd, protocol, connected: false };
      else emitter.emitCall({ op: 'listen', fd, count: isLocal ? LOCAL_BACKLOG : BACKLOG });
      if (protocol === 'tcp') emitter.listener = { fd, isLocal };
    });
  },

  send(emitter, { size, count }) {
    const { fd, connected } = currentSocket(emitter);
    emitter.repeatCall(count, { op: 'write', fd, size, path: connected ? undefined : PEER });
  },

  receive(emitter, { size, count, after, every }) {
    const { fd, protocol, isLocal } = currentSocket(emitter);
    if (isLocal) {
      if (after + every > 0)
        emitter.context.reject('the peer decides when these bytes come: leave out after and every');
      emitter.repeatCall(count, { op: 'read', fd, size, flags: MSG_WAITALL });
      return;
    }
    const durationNs = emitter.context.random.exponential(after);
    emitter.emitCall({ op: 'arrive', fd, size, count, durationNs, intervalNs: every });
    const waiting =
      protocol === 'tcp' ? { flags: MSG_WAITALL } : { durationNs: durationNs + every + RECEIVE_TIMEOUT_NS };
    emitter.repeatCall(count, { op: 'read', fd, size, ...waiting });
    emitter.estimatedNs += durationNs + count * every;
  },

  traffic(emitter, { size, count, over, forward }) {
    const intervalNs = Math.floor(over / Math.max(1, emitter.context.countWork(count)));
    emitter.emitCall({ op: 'arrive', size, count, intervalNs, path: forward ? PEER_HOST : undefined });
  },

  /** Adds routes, and then deletes the oldest of those that this process has added. */
  routes(emitter, { add, delete: deletions }) {
    const { context, routes } = emitter;
    context.repeat(add, () => {
      const number = context.nextNameNumber++;
      const path = [10 + (number >>> 24), (number >>> 16) & 255, (number >>> 8) & 255, number & 255].join('.');
      routes.add(path);
      emitter.emitCall({ op: 'route', what: 'add', path });
    });
    if (deletions > routes.size)
      context.reject(`a process deletes only routes that it added, and this has ${routes.size}`);
    let left = deletions;
    for (const path of routes) {
      if (left-- === 0) break;
      routes.delete(path);
      emitter.emitCall({ op: 'route', what: 'delete', path });
    }
  },
};
