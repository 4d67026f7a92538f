import type { Arguments, Result, Syscall } from '../call.ts';
import type { Thread } from '../proc/thread.ts';
import { SIG } from '../signal/signals.ts';
import type { Blocking } from '../sleep.ts';
import { MODES, type Terminal, TYPED, type Typed } from './terminal.ts';

type OnTerminal = (thread: Thread, terminal: Terminal, args: Readonly<Arguments>) => Result | Blocking<Result>;

function onTerminal(run: OnTerminal): Syscall['run'] {
  return (thread, args) => {
    const object = thread.process.files.get(args.fd)?.file.object;
    if (object?.terminal) return run(thread, object.terminal, args);
    return object ? 'ENOTTY' : 'EBADF';
  };
}

export const terminalCalls = {
  /** TIOCSCTTY: the leader of a session that has no terminal takes one that has no session. */
  setctty: {
    needs: ['fd'],
    run: onTerminal(({ process }, terminal) => {
      const { session } = process.group;
      const taken = session.terminal !== terminal && (session.terminal || terminal.session);
      if (session.id !== process.pid || taken) return 'EPERM';
      session.terminal = terminal;
      terminal.leader = process;
      terminal.setForeground(process.group);
      return 0;
    }),
  },

  tcgetpgrp: {
    needs: ['fd'],
    run: onTerminal(({ process }, { session, foreground }) =>
      session === process.group.session ? (foreground?.id ?? 0) : 'ENOTTY',
    ),
  },

  /** The target is a group; none is the caller's own. */
  tcsetpgrp: {
    needs: ['fd'],
    takes: ['target'],
    run: onTerminal(function* (thread, terminal, { target }) {
      const { process } = thread;
      const refusal = yield* terminal.awaitForeground(thread, SIG.TTOU);
      if (refusal || terminal.session !== process.group.session) return refusal ?? 'ENOTTY';
      const group = process.ids.findGroup(target, process);
      if (!group || group.session !== terminal.session) return 'EPERM';
      terminal.setForeground(group);
      return 0;
    }),
  },

  tcsetattr: {
    needs: ['fd'],
    takes: ['flags'],
    flags: MODES,
    run: onTerminal(function* (thread, terminal, { flags = 0 }) {
      return (yield* terminal.awaitForeground(thread, SIG.TTOU)) ?? terminal.setModes(flags) ?? 0;
    }),
  },

  /** The world's part: after the duration, the user at this terminal types `size` characters or a special one. */
  type: {
    needs: ['fd'],
    takes: ['what', 'size', 'durationNs'],
    words: TYPED,
    outside: true,
    run: onTerminal((_thread, terminal, { what, size, durationNs = 0 }) => {
      terminal.expect((what || 'line') as Typed, size, durationNs);
      return 0;
    }),
  },
} satisfies Record<string, Syscall>;
