// Linux's calls on sockets, as steps of the BSD kernel. A family or a type that it lacks is an object of the world outside.

import { amend } from '../../../order/sighting.ts';
import { open } from './descriptor-calls.ts';
import { addressIn } from './socket-address.ts';
import { checked, each, type Translation } from './translation.ts';

const socket: Translation = (call) => {
  const [family, type = '', protocol] = call.args;
  const isUnix = /^[AP]F_(?:UNIX|LOCAL|FILE)$/.test(family);
  const isInternet = /^[AP]F_INET6?$/.test(family) && /^(?:0|IPPROTO_(?:IP|TCP|UDP))$/.test(protocol);
  const [stream, datagram] = isUnix ? ['unix', 'unixgram'] : isInternet ? ['tcp', 'udp'] : [];
  const what = type.startsWith('SOCK_STREAM') ? stream : type.startsWith('SOCK_DGRAM') ? datagram : undefined;
  const step = open(call);
  return step?.gives && what ? amend(step, { op: 'socket', what }) : step;
};

const accept: Translation = (call) => {
  const step = open(call);
  return step?.gives ? amend(step, { op: 'accept', fd: call.number(0), peer: addressIn(call.args[1]) }) : step;
};

export const SOCKET_CALLS: Readonly<Record<string, Translation>> = {
  ...Object.fromEntries(each('accept accept4', accept)),
  socket,
  bind(call) {
    const own = addressIn(call.args[1]);
    return checked(call, { op: 'bind', fd: call.number(0), own, path: own?.path });
  },
  listen: (call) => checked(call, { op: 'listen', fd: call.number(0), count: Math.max(0, call.number(1)) || 0 }),
  connect(call) {
    const peer = addressIn(call.args[1]);
    const step = { op: 'connect', fd: call.number(0), peer } as const;
    return peer?.path ? checked(call, step, 'ENOENT') : checked(call, step, 'EINPROGRESS');
  },
  getsockname: (call) =>
    call.succeeded ? { op: 'other', what: call.name, fd: call.number(0), own: addressIn(call.args[1]) } : undefined,
};
