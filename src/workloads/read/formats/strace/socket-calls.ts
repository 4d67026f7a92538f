// Linux's calls on sockets, as steps of the BSD kernel. A family or a type that it lacks is an object of the world outside.

import { lookUp } from '../../../../base/words.ts';
import { amend, type SocketAddress, type TracedCall } from '../../../order/traced-call.ts';
import { ANY_SUCCESS } from '../../../trace/outcome.ts';
import { open } from './descriptor-calls.ts';
import { getOption, setOption } from './socket-options.ts';
import { type ParsedCall, unquote } from './syntax.ts';
import { type CallTable, withResult } from './translation.ts';

const UNIX_TYPES = { SOCK_STREAM: 'unix', SOCK_DGRAM: 'unixgram', SOCK_SEQPACKET: 'unixpacket' };
const INTERNET_TYPES = { SOCK_STREAM: 'tcp', SOCK_DGRAM: 'udp' };

/** Reads `{sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("10.0.0.1")}`, or the like for IPv6 or UNIX. */
export function addressIn(text = ''): SocketAddress | undefined {
  const [, fields] = /^\{(?:msg_name(?:\(\d+\))?=\{)?s(?:a|in6?|un)_family=(.*)/.exec(text) ?? [];
  if (!fields) return undefined;
  const [, port, host] = /^AF_INET6?, sin6?_port=htons\((\d+)\), [^"]*"([^"]*)"/.exec(fields) ?? [];
  if (port) return { host: unquote(host), port: Number(port) };
  const [, abstract, path] = /^AF_\w+, (?:sun_)?path=(@?)"((?:[^"\\]|\\.)+)"/.exec(fields) ?? [];
  return path ? { [abstract ? 'name' : 'path']: unquote(path) } : undefined;
}

/** The result is the port, or the length of the path. An abstract name, or an address that was cut short, has none. */
function showName(
  call: ParsedCall,
  op: 'getsockname' | 'getpeername',
  field: 'localAddress' | 'peerAddress',
): TracedCall {
  const step = { op, fd: call.number(0) };
  if (!call.succeeded) return withResult(call, step);
  const address = addressIn(call.args[1]);
  const name =
    address?.port ??
    address?.path?.length ??
    (/^\{sa_family=AF_(?:UNIX|LOCAL|FILE)(?:, NULL)?\}$/.test(call.args[1]) ? 0 : ANY_SUCCESS);
  return amend(step, { [field]: address, result: String(name) });
}

export const SOCKET_CALLS: CallTable = {
  socket(call) {
    const [family, type = '', protocol] = call.args;
    const isUnix = /^[AP]F_(?:UNIX|LOCAL|FILE)$/.test(family);
    const isInternet = /^[AP]F_INET6?$/.test(family) && /^(?:0|IPPROTO_(?:IP|TCP|UDP|MPTCP)|0x106 .*)$/.test(protocol);
    const protocols: Record<string, string> = isUnix ? UNIX_TYPES : isInternet ? INTERNET_TYPES : {};
    const what = lookUp(protocols, type.split('|')[0]);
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
    const what =
      lookUp({ SHUT_RD: 'read', SHUT_WR: 'write' }, call.args[1]) ?? ['read', 'write'][call.number(1)] ?? 'both';
    return withResult(call, { op: 'shutdown', fd: call.number(0), what });
  },
  getsockname: (call) => showName(call, 'getsockname', 'localAddress'),
  getpeername: (call) => showName(call, 'getpeername', 'peerAddress'),
  setsockopt: setOption,
  getsockopt: getOption,
};
