// The ways to define a system call on a terminal.

import { SIG } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import {
  type ArgumentList,
  type ArgumentValues,
  arg,
  type Errno,
  type Outcome,
  syscallDefiner,
} from '../common/syscall.ts';
import type { FileObject } from '../descriptor/file.ts';
import type { FsContext } from '../fs/namei.ts';
import type { ProcessContext } from '../proc/host.ts';
import type { OpenTerminal, Terminal } from './terminal.ts';
import type { TerminalHost } from './tty.ts';

type TerminalContext = ProcessContext<TerminalHost> & FsContext;
export const terminalCall = syscallDefiner<TerminalContext>();

const isTerminal = (object: FileObject): object is OpenTerminal => 'terminal' in object;

/** Defines a call on the terminal that is open at its first argument, `fd`. */
export function defineOnTerminal<More extends ArgumentList, Returned extends Outcome>(
  moreArgs: More,
  run: (context: TerminalContext, open: OpenTerminal, args: ArgumentValues<More>) => Returned,
) {
  return terminalCall({ fd: arg.descriptor, ...moreArgs }, (context, args) => {
    const object = context.process.files.get(args.fd)?.file.object;
    if (!object) return 'EBADF';
    return isTerminal(object) ? run(context, object, args) : 'ENOTTY';
  });
}

/** Defines a call that changes a terminal. A job in the background is stopped first. */
export function defineChange<More extends ArgumentList>(
  moreArgs: More,
  run: (terminal: Terminal, args: ArgumentValues<More>, context: TerminalContext) => Outcome<0 | Errno>,
) {
  return defineOnTerminal(moreArgs, function* (context, { terminal, isHungUp }, args): Blocking<0 | Errno> {
    // A descriptor from before a hangup must not reach the terminal's next user.
    const isStale = isHungUp?.() && terminal.session !== context.process.group.session;
    const error = isStale ? 'ENOTTY' : yield* terminal.awaitForeground(context.thread, SIG.TTOU);
    const outcome = error ?? run(terminal, args, context);
    const result = typeof outcome === 'object' ? yield* outcome : outcome;
    if (result === 0) terminal.wake();
    return result;
  });
}
