// BSD's calls on sockets.

import { ANY_COUNT } from '../../../../order/descriptors/numbers.ts';
import { descriptorPair } from './files.ts';
import { type ArgumentWriter, constantAmong, same, sameAs, WRITE } from './notation.ts';
import type { BsdCallTable } from './step.ts';

const { int, long, pointer, address, message, messageFlags, socketFlags } = WRITE;

/** FreeBSD and DragonFly have AF_INET6 at 28, and the others at 24. */
const family = constantAmong({ 1: 'AF_UNIX', 2: 'AF_INET', 24: 'AF_INET6', 28: 'AF_INET6' });
const protocol = constantAmong({ 6: 'IPPROTO_TCP', 17: 'IPPROTO_UDP' });
const TYPES = ['', 'SOCK_STREAM', 'SOCK_DGRAM', 'SOCK_RAW', 'SOCK_RDM', 'SOCK_SEQPACKET'];
const SOL_SOCKET = 0xffff;
const REUSE_OPTIONS = { 4: 'SO_REUSEADDR', 512: 'SO_REUSEPORT' };

const type: ArgumentWriter = (call, index) => {
  const name = TYPES.findLast((each) => call.args[index]?.includes(each)) || TYPES[call.int(index) & 0xf];
  return `${name}|${socketFlags(call, index)}`;
};

const option: ArgumentWriter = (call, index) =>
  call.constant(index, call.int(1) === SOL_SOCKET ? REUSE_OPTIONS : {}).replace(/_LB$/, '') || '0';

/** No log shows an option's value. A later bind depends on those that allow reuse, and programs only turn those on. */
const optionValue: ArgumentWriter = (call) => (option(call, 2).startsWith('SO_REUSE') ? '[1]' : pointer());

const transferMessage = same(int, message, messageFlags);

export const BSD_SOCKET_CALLS: BsdCallTable = {
  socket: same(family, type, protocol),
  socketpair: same(family, type, protocol, descriptorPair),
  'bind connect getsockname getpeername': same(int, address),
  accept(call) {
    const step = same(int, address)(call);
    return step && { ...step, inheritsFlags: true };
  },
  accept4: same(int, address, pointer, socketFlags),
  paccept: (call) => sameAs('accept4', int, address, pointer, () => socketFlags(call, 4))(call),
  listen: same(int, int),
  shutdown: same(int, constantAmong(['SHUT_RD', 'SHUT_WR', 'SHUT_RDWR'])),
  'sendto recvfrom': same(int, pointer, long, messageFlags, address),
  sendmsg: transferMessage,
  recvmsg(call) {
    const step = transferMessage(call);
    const isHidden = step?.op === 'read' && call.value > 0 && call.struct(1, 'msghdr') === undefined;
    return isHidden ? { ...step, hiddenFds: ANY_COUNT } : step;
  },
  setsockopt: same(int, pointer, option, optionValue),
  getsockopt: same(int, pointer, option, pointer),
};
