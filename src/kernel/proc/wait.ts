import { arg, hasFlag, optional } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import type { IdMap } from '../common/id-map.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { reap } from './exit.ts';
import type { Change, Process } from './process.ts';
import type { Thread } from './thread.ts';

export const WAIT_FLAGS = { WNOHANG: 1, WUNTRACED: 2, WCONTINUED: 4, WNOWAIT: 8 } as const;

export interface WaitResult extends Change {
  readonly pid: number;
}

/** Whether a wait's `target` covers a child: any child for zero or -1, else one child or one group. */
function covers(target: number, child: Process): boolean {
  if (target === 0 || target === -1) return true;
  return target > 0 ? child.pid === target : child.group.id === -target;
}

function isReportable({ change }: Process, args: { flags?: number }): boolean {
  if (change?.how === 'stopped') return hasFlag(args, WAIT_FLAGS.WUNTRACED);
  return change?.how === 'continued' ? hasFlag(args, WAIT_FLAGS.WCONTINUED) : change !== undefined;
}

/** The first of some children that is wanted. A `pid` other than zero leaves only that one to choose from. */
function find(among: IdMap<Process>, pid: number, wanted: (child: Process) => boolean): Process | undefined {
  if (!pid) return among.first(wanted);
  const child = among.get(pid);
  return child && wanted(child) ? child : undefined;
}

function report(parent: Process, child: Process, keep: boolean): WaitResult {
  const { how, code } = child.change as Change;
  const result = { pid: child.pid, how, code };
  if (keep) return result;
  child.change = undefined;
  parent.changed.delete(child.pid);
  if (child.zombie) {
    parent.childUsage.add(child.usage);
    parent.childUsage.add(child.childUsage);
    reap(child);
  }
  return result;
}

export const waitCalls = {
  /** wait4. `child` narrows the wait to one of the children that `target` covers. */
  wait: defineSyscall({
    args: {
      child: optional(arg.unsigned, 0),
      target: optional(arg.integer, 0),
      flags: optional(arg.flags(WAIT_FLAGS)),
    },
    *run({ process }: Thread, args): Blocking<WaitResult | 0 | Errno> {
      const pid = args.child || Math.max(0, args.target);
      const covered = (child: Process): boolean => covers(args.target, child);
      for (;;) {
        const child = find(process.changed, pid, (each) => covered(each) && isReportable(each, args));
        if (child) return report(process, child, hasFlag(args, WAIT_FLAGS.WNOWAIT));
        if (!find(process.children, pid, covered)) return 'ECHILD';
        if (hasFlag(args, WAIT_FLAGS.WNOHANG)) return 0;
        if ((yield interruptibly(process, pid ? `its child ${pid}` : 'any child', Priority.Wait)) === 'interrupted')
          return 'ERESTART';
      }
    },
  }),
};
