// The system calls that make a pseudo-terminal and reach its slave.

import { arg, hasFlag, optional } from '../common/syscall.ts';
import { checkFileLimits } from '../descriptor/calls.ts';
import { O_RDONLY, O_RDWR, O_WRONLY, OPEN_FLAGS } from '../descriptor/file.ts';
import { createAtPath } from '../fs/tree.ts';
import { defineOnTerminal, terminalCall } from './define.ts';
import { TTYHOG } from './input-queue.ts';
import { PtyMaster } from './pty.ts';
import { Terminal } from './terminal.ts';
import { PTY_MODES } from './termios.ts';

/** Neither a close of the slave nor tcdrain waits for the master to read, as on Linux. */
export const O_NODRAIN = 0x1_0000;
/** The terminal sends no signal and stops no job. This is for logs that hide its modes and its foreground group. */
export const O_NOJOBCTL = 0x2_0000;
const PTY_FLAGS = { ...OPEN_FLAGS, O_RDONLY, O_WRONLY, O_RDWR };
/** The most that a pseudo-terminal's queues may hold. */
export const MAX_PTY_QUEUE = 1 << 20;

export const ptyCalls = {
  /** Makes a pseudo-terminal whose queues hold `size` characters, and opens its master. */
  openpt: terminalCall(
    { flags: optional(arg.flags({ ...PTY_FLAGS, O_NODRAIN, O_NOJOBCTL })), size: optional(arg.unsigned, TTYHOG) },
    function* (context, args) {
      const { host, process } = context;
      const { flags = 0, size: queueSize } = args;
      const error = queueSize < 1 || queueSize > MAX_PTY_QUEUE ? 'EINVAL' : checkFileLimits(context, 1);
      if (error) return error;
      const { tty, clists } = host.structures;
      const [address, queues] = [yield* tty.allocate(), yield* clists.allocate()];
      const file = yield* host.fileTable.falloc(flags & ~(O_NODRAIN | O_NOJOBCTL));
      const terminal = new Terminal(host, { modes: PTY_MODES, queueSize, characterNs: Number.POSITIVE_INFINITY });
      terminal.drainsOnClose = !hasFlag(args, O_NODRAIN);
      terminal.hasJobControl = !hasFlag(args, O_NOJOBCTL);
      file.object = new PtyMaster(terminal, file, () => {
        clists.free(queues);
        tty.free(address);
      });
      return process.files.add(file, flags);
    },
  ),

  /** Opens the slave of the master at `fd`. */
  openpeer: defineOnTerminal({ flags: optional(arg.flags(PTY_FLAGS)) }, function* (context, open, { flags }) {
    const error = open.isMaster ? checkFileLimits(context, 1) : 'ENOTTY';
    if (error) return error;
    if (open.terminal.isExclusive && !context.privileged) return 'EBUSY';
    const file = yield* context.host.fileTable.falloc(flags);
    file.object = open.terminal.open(file);
    return context.process.files.add(file, flags);
  }),

  /** This is TIOCPKT, which turns a master's packet mode on or off. */
  tcpacket: defineOnTerminal({ what: arg.oneOf(['on', 'off']) }, (_, { terminal, isMaster }, { what }) => {
    if (!isMaster) return 'ENOTTY';
    terminal.packetStatus = what === 'on' ? (terminal.packetStatus ?? 0) : undefined;
    return 0;
  }),

  /** Gives the slave of the master at `fd` a special file. */
  grantpt: defineOnTerminal({ path: arg.text, mode: optional(arg.mode, 0o620) }, (context, open, { path, mode }) =>
    open.isMaster ? createAtPath(context, path, { kind: 'terminal', mode }, { device: open.terminal }) : 'EINVAL',
  ),
};
