// The system calls for terminals, and the input that their users type.

import { arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { SIG } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { FileObject } from '../descriptor/file.ts';
import type { FsContext } from '../fs/context.ts';
import { createAtPath } from '../fs/tree.ts';
import type { ProcessContext } from '../proc/host.ts';
import type { Process } from '../proc/process.ts';
import { type OpenTerminal, TERMINAL_MODES, Terminal, type TerminalHost, USER_INPUTS } from './terminal.ts';

type TerminalContext = ProcessContext<TerminalHost>;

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
  mknod: defineSyscall({
    args: { path: required(arg.text), mode: optional(arg.mode) },
    run: (context: TerminalContext & FsContext, { path, mode }) =>
      context.privileged
        ? createAtPath(context, path, 'terminal', mode, { device: new Terminal(context.host) })
        : 'EPERM',
  }),

  /** This is the TIOCSCTTY ioctl: the leader of a session that has no terminal takes one that has no session. */
  setctty: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (context: TerminalContext, { fd }) =>
      withTerminal(context, fd, (terminal) => setControllingTerminal(context.process, terminal)),
  }),

  tcgetpgrp: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (context: TerminalContext, { fd }) =>
      withTerminal(context, fd, ({ session, foreground }) =>
        session === context.process.group.session ? (foreground?.id ?? 0) : 'ENOTTY',
      ),
  }),

  /** The target is the id of a group. Zero means the caller's own. */
  tcsetpgrp: defineSyscall({
    args: { fd: required(arg.descriptor), target: optional(arg.integer, 0) },
    run: (context: TerminalContext, { fd, target }) =>
      withTerminal(context, fd, (terminal) => tcsetpgrp(context, terminal, target)),
  }),

  tcsetattr: defineSyscall({
    args: { fd: required(arg.descriptor), flags: optional(arg.flags(TERMINAL_MODES)) },
    run: (context: TerminalContext, { fd, flags = 0 }) =>
      withTerminal(context, fd, (terminal) => tcsetattr(context, terminal, flags)),
  }),
};

export const terminalInputs = {
  /**
   * After the duration, the user at the terminal `fd` types `size` characters, or the special one that `what` names.
   */
  type: defineSyscall({
    args: {
      fd: required(arg.descriptor),
      what: optional(arg.oneOf(USER_INPUTS)),
      size: optional(arg.unsigned, 0),
      durationNs: optional(arg.duration),
    },
    run: (context: TerminalContext, { fd, what = 'line', size, durationNs = 0 }) =>
      withTerminal(context, fd, (terminal) => {
        terminal.scheduleInput(what, size, durationNs);
        return 0;
      }),
  }),
};
