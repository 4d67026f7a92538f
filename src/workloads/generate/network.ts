// The steps that use the network.

import { SECOND } from '../../base/units.ts';
import { MSG_WAITALL } from '../../kernel/descriptor/calls.ts';
import type { Actor, Channel, Handlers } from './process-emitter.ts';
import type { StepValues } from './schema.ts';

/** Another machine, at an address that is set aside for examples. */
const PEER_HOST = '192.0.2.1';
const PEER = `${PEER_HOST}:1`;
const BACKLOG = 5;
/** How long past its time a datagram is waited for, in case it has been dropped. */
const PATIENCE_NS = 5 * SECOND;

const channelOf = ({ channel, world }: Actor): Channel =>
  channel ?? world.fail('there is no socket here: put this inside connect or accept, or after listen for udp');

/** Makes a new connection the one in use. With nothing to do `during` it, it stays open. */
function converse(actor: Actor, protocol: Channel['protocol'], during: (() => void) | undefined): void {
  const before = actor.channel;
  const fd = actor.opened();
  actor.channel = { fd, protocol, connected: true };
  if (!during) return;
  during();
  actor.close(fd);
  actor.channel = before;
}

export function connect(actor: Actor, protocol: Channel['protocol'], during?: () => void): void {
  actor.call({ op: 'socket', what: protocol });
  actor.call({ op: 'connect', fd: actor.nextFd, path: PEER });
  converse(actor, protocol, during);
}

export function accept(actor: Actor, during?: () => void): void {
  const fd = actor.listener ?? actor.world.fail('there is nothing to accept on: listen for tcp first');
  actor.call({ op: 'arrive', fd });
  actor.call({ op: 'accept', fd });
  converse(actor, 'tcp', during);
}

export const networkSteps: Handlers<Pick<StepValues, 'listen' | 'send' | 'receive' | 'traffic' | 'routes'>> = {
  listen(actor, { protocol, count, buffer }) {
    for (let left = actor.world.spend(count); left > 0; left--) {
      actor.call({ op: 'socket', what: protocol, size: buffer });
      const fd = actor.opened();
      actor.call({ op: 'bind', fd, path: protocol === 'unix' ? `/dev/socket${actor.world.names++}` : ':0' });
      if (protocol === 'udp') actor.channel = { fd, protocol, connected: false };
      else actor.call({ op: 'listen', fd, count: BACKLOG });
      if (protocol === 'tcp') actor.listener = fd;
    }
  },

  send(actor, { size, count }) {
    const { trace } = actor.world;
    const { fd, connected } = channelOf(actor);
    const write = trace.internStep({ op: 'write', fd, size, path: connected ? undefined : PEER });
    for (let left = actor.world.spend(count); left > 0; left--) trace.addInternedCall(write);
  },

  receive(actor, { size, count, after, every }) {
    const { trace, chance } = actor.world;
    const { fd, protocol } = channelOf(actor);
    const durationNs = chance.pause(after);
    actor.call({ op: 'arrive', fd, size, count, durationNs, intervalNs: every });
    const read = trace.internStep(
      protocol === 'tcp'
        ? { op: 'read', fd, size, flags: MSG_WAITALL }
        : { op: 'read', fd, size, durationNs: durationNs + every + PATIENCE_NS },
    );
    for (let left = actor.world.spend(count); left > 0; left--) trace.addInternedCall(read);
    actor.plannedNs += durationNs + count * every;
  },

  traffic(actor, { size, count, over, forward }) {
    const intervalNs = Math.floor(over / Math.max(1, actor.world.spend(count)));
    actor.call({ op: 'arrive', size, count, intervalNs, path: forward ? PEER_HOST : undefined });
  },

  /** The routes that it deletes are the oldest of its own. */
  routes(actor, { add, delete: deletions }) {
    const { world, routes } = actor;
    for (let left = world.spend(add); left > 0; left--) {
      const number = world.names++;
      const path = [10 + (number >>> 24), (number >>> 16) & 255, (number >>> 8) & 255, number & 255].join('.');
      routes.add(path);
      actor.call({ op: 'route', what: 'add', path });
    }
    if (deletions > routes.size) world.fail(`a process deletes only routes that it added, and this has ${routes.size}`);
    let left = deletions;
    for (const path of routes) {
      if (left-- === 0) break;
      routes.delete(path);
      actor.call({ op: 'route', what: 'delete', path });
    }
  },
};
