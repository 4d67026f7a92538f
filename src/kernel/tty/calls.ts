// The system calls for terminals, and the input that their users type.

import { SIG } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional, syscallDefiner } from '../common/syscall.ts';
import type { FileObject } from '../descriptor/file.ts';
import type { FsContext } from '../fs/context.ts';
import { createAtPath } from '../fs/tree.ts';
import type { ProcessContext } from '../proc/host.ts';
import type { Process } from '../proc/process.ts';
import { type OpenTerminal, TERMINAL_MODES, Terminal, type TerminalHost, USER_INPUTS } from './terminal.ts';

type TerminalContext = ProcessContext<TerminalHost>;
const terminalCall = syscallDefiner<TerminalContext & FsContext>();

const isTerminal = (object: FileObject): object is OpenTerminal => 'terminal' in object;

/** Runs a call on the terminal that is open at `fd`. */
function withTerminal<Value>(
  { process }: TerminalContext,
  fd: number,
  run: (terminal: Terminal) => Value,
): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (!object) return 'EBADF';
  return isTerminal(object) ? run(object.terminal) : 'ENOTTY';
}

function setControllingTerminal(process: Process, terminal: Terminal): 0 | Errno {
  const { session } = process.group;
  const eitherIsTaken = session.terminal !== terminal && (session.terminal || terminal.session);
  if (session.id !== process.pid || eitherIsTaken) return 'EPERM';
  session.terminal = terminal;
  terminal.leader = process;
  terminal.setForeground(process.group);
  return 0;
}

function* tcsetpgrp({ thread, process }: TerminalContext, terminal: Terminal, pgid: number): Blocking<0 | Errno> {
  const error = yield* terminal.awaitForeground(thread, SIG.TTOU);
  if (error || terminal.session !== process.group.session) return error ?? 'ENOTTY';
  const group = process.namespace.findGroup(pgid, process);
  if (!group || group.session !== terminal.session) return 'EPERM';
  terminal.setForeground(group);
  return 0;
}

function* tcsetattr({ thread }: TerminalContext, terminal: Terminal, modes: number): Blocking<0 | Errno> {
  const error = yield* terminal.awaitForeground(thread, SIG.TTOU);
  if (error) return error;
  terminal.setModes(modes);
  return 0;
}

export const terminalCalls = {
  /** Creates the special file of a new terminal, which is the only kind of device that has one. */
  mknod: terminalCall({ path: arg.text, mode: optional(arg.mode) }, (context, { path, mode }) =>
    context.privileged
      ? createAtPath(context, path, 'terminal', mode, { device: new Terminal(context.host) })
      : 'EPERM',
  ),

  /** This is the TIOCSCTTY ioctl: the leader of a session that has no terminal takes one that has no session. */
  setctty: terminalCall({ fd: arg.descriptor }, (context, { fd }) =>
    withTerminal(context, fd, (terminal) => setControllingTerminal(context.process, terminal)),
  ),

  tcgetpgrp: terminalCall({ fd: arg.descriptor }, (context, { fd }) =>
    withTerminal(context, fd, ({ session, foreground }) =>
      session === context.process.group.session ? (foreground?.id ?? 0) : 'ENOTTY',
    ),
  ),

  /** The target is the id of a group. Zero means the caller's own. */
  tcsetpgrp: terminalCall({ fd: arg.descriptor, target: optional(arg.integer, 0) }, (context, { fd, target }) =>
    withTerminal(context, fd, (terminal) => tcsetpgrp(context, terminal, target)),
  ),

  tcsetattr: terminalCall(
    { fd: arg.descriptor, flags: optional(arg.flags(TERMINAL_MODES)) },
    (context, { fd, flags = 0 }) => withTerminal(context, fd, (terminal) => tcsetattr(context, terminal, flags)),
  ),
};

export const terminalInputs = {
  /**
   * After the duration, the user at the terminal `fd` types `size` characters, or the special one that `what` names.
   */
  type: terminalCall(
    {
      fd: arg.descriptor,
      what: optional(arg.oneOf(USER_INPUTS)),
      size: optional(arg.unsigned, 0),
      durationNs: optional(arg.duration),
    },
    (context, { fd, what = 'line', size, durationNs = 0 }) =>
      withTerminal(context, fd, (terminal) => {
        terminal.scheduleInput(what, size, durationNs);
        return 0;
      }),
  ),
};
