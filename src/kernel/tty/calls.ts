import { arg, optional, required } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { SIG } from '../signal/signals.ts';
import { MODES, type Terminal, TYPED } from './terminal.ts';

function withTerminal<Value>({ process }: Thread, fd: number, run: (terminal: Terminal) => Value): Value | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object?.terminal) return run(object.terminal);
  return object ? 'ENOTTY' : 'EBADF';
}

export const terminalCalls = {
  /** TIOCSCTTY: the leader of a session that has no terminal takes one that has no session. */
  setctty: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (thread: Thread, { fd }) =>
      withTerminal(thread, fd, (terminal) => {
        const { process } = thread;
        const { session } = process.group;
        const taken = session.terminal !== terminal && (session.terminal || terminal.session);
        if (session.id !== process.pid || taken) return 'EPERM';
        session.terminal = terminal;
        terminal.leader = process;
        terminal.setForeground(process.group);
        return 0;
      }),
  }),

  tcgetpgrp: defineSyscall({
    args: { fd: required(arg.descriptor) },
    run: (thread: Thread, { fd }) =>
      withTerminal(thread, fd, ({ session, foreground }) =>
        session === thread.process.group.session ? (foreground?.id ?? 0) : 'ENOTTY',
      ),
  }),

  /** The target is a group; none is the caller's own. */
  tcsetpgrp: defineSyscall({
    args: { fd: required(arg.descriptor), target: optional(arg.integer, 0) },
    run: (thread: Thread, { fd, target }) =>
      withTerminal(thread, fd, function* (terminal): Blocking<0 | Errno> {
        const { process } = thread;
        const refusal = yield* terminal.awaitForeground(thread, SIG.TTOU);
        if (refusal || terminal.session !== process.group.session) return refusal ?? 'ENOTTY';
        const group = process.ids.findGroup(target, process);
        if (!group || group.session !== terminal.session) return 'EPERM';
        terminal.setForeground(group);
        return 0;
      }),
  }),

  tcsetattr: defineSyscall({
    args: { fd: required(arg.descriptor), flags: optional(arg.flags(MODES)) },
    run: (thread: Thread, { fd, flags = 0 }) =>
      withTerminal(thread, fd, function* (terminal): Blocking<0 | Errno> {
        return (yield* terminal.awaitForeground(thread, SIG.TTOU)) ?? terminal.setModes(flags) ?? 0;
      }),
  }),

  /** The world's part: after the duration, the user at this terminal types `size` characters or a special one. */
  type: defineSyscall({
    args: {
      fd: required(arg.descriptor),
      what: optional(arg.oneOf(TYPED)),
      size: optional(arg.unsigned, 0),
      durationNs: optional(arg.duration),
    },
    outside: true,
    run: (thread: Thread, { fd, what = 'line', size, durationNs = 0 }) =>
      withTerminal(thread, fd, (terminal) => {
        terminal.expect(what, size, durationNs);
        return 0;
      }),
  }),
};
