// Linux's calls on sockets, as steps of the BSD kernel. A family or a type that it lacks is an object of the world outside.

import { lookUp } from '../../../../base/words.ts';
import { amend, type SocketAddress, type TracedCall } from '../../../order/traced-call.ts';
import { open } from './descriptor-calls.ts';
import { unquote } from './syntax.ts';
import { type CallTable, ifSucceeded, withResult } from './translation.ts';

/** Reads `{sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("10.0.0.1")}`, or the like for IPv6 or UNIX. */
export function addressIn(text = ''): SocketAddress | undefined {
  const [, fields] = /^\{(?:msg_name(?:\(\d+\))?=\{)?sa_family=(.*)/.exec(text) ?? [];
  if (!fields) return undefined;
  const [, port, host] = /^AF_INET6?, sin6?_port=htons\((\d+)\), [^"]*"([^"]*)"/.exec(fields) ?? [];
  if (port) return { host, port: Number(port) };
  const [, abstract, path] = /^AF_\w+, (?:sun_)?path=(@?)"((?:[^"\\]|\\.)+)"/.exec(fields) ?? [];
  return path ? { [abstract ? 'name' : 'path']: unquote(path) } : undefined;
}

export const SOCKET_CALLS: CallTable = {
  socket(call) {
    const [family, type = '', protocol] = call.args;
    const isUnix = /^[AP]F_(?:UNIX|LOCAL|FILE)$/.test(family);
    const isInternet = /^[AP]F_INET6?$/.test(family) && /^(?:0|IPPROTO_(?:IP|TCP|UDP))$/.test(protocol);
    const [stream, datagram] = isUnix ? ['unix', 'unixgram'] : isInternet ? ['tcp', 'udp'] : [];
    const what = type.startsWith('SOCK_STREAM') ? stream : type.startsWith('SOCK_DGRAM') ? datagram : undefined;
    const step = open(call);
    return step?.newFds && what ? amend(step, { op: 'socket', what }) : step;
  },
  'accept accept4'(call) {
    const step = { op: 'accept', fd: call.number(0), waits: true } as const;
    if (!call.succeeded) return withResult(call, step);
    return amend(open(call) as TracedCall, { ...step, peerAddress: addressIn(call.args[1]) });
  },
  bind(call) {
    const localAddress = addressIn(call.args[1]);
    return withResult(call, { op: 'bind', fd: call.number(0), localAddress, path: localAddress?.path });
  },
  listen: (call) => withResult(call, { op: 'listen', fd: call.number(0), count: Math.max(0, call.number(1)) || 0 }),
  connect: (call) => withResult(call, { op: 'connect', fd: call.number(0), peerAddress: addressIn(call.args[1]) }),
  shutdown(call) {
    const what = lookUp({ SHUT_RD: 'read', SHUT_WR: 'write' }, call.args[1]) ?? 'both';
    return withResult(call, { op: 'shutdown', fd: call.number(0), what });
  },
  getsockname: ifSucceeded((call) => ({
    op: 'other',
    what: call.name,
    fd: call.number(0),
    localAddress: addressIn(call.args[1]),
  })),
};
