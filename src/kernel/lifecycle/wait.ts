import type { IdMap } from '../common/id-map.ts';
import { interruptibly, Priority } from '../common/sleep.ts';
import { arg, optional } from '../common/syscall.ts';
import type { Process, StatusChange } from '../proc/process.ts';
import { reap } from './exit.ts';
import { type LifecycleContext, lifecycleCall } from './host.ts';

export const WAIT_FLAGS = { WNOHANG: 1, WUNTRACED: 2, WCONTINUED: 4, WNOWAIT: 8 } as const;

export interface WaitResult extends StatusChange {
  readonly pid: number;
}

/** A target of zero or -1 matches any child, a positive one that child, and any other the group with its negated id. */
function matchesTarget(target: number, child: Process): boolean {
  if (target === 0 || target === -1) return true;
  return target > 0 ? child.pid === target : child.group.id === -target;
}

function isReportable({ unreportedChange: change }: Process, flags: number): boolean {
  if (change?.how === 'stopped') return (flags & WAIT_FLAGS.WUNTRACED) !== 0;
  return change?.how === 'continued' ? (flags & WAIT_FLAGS.WCONTINUED) !== 0 : change !== undefined;
}

/** Returns the first child that is wanted. If `pid` is not zero, only that child is considered. */
function findChild(children: IdMap<Process>, pid: number, wanted: (child: Process) => boolean): Process | undefined {
  if (!pid) return children.first(wanted);
  const child = children.get(pid);
  return child && wanted(child) ? child : undefined;
}

/** Marks a child's change as reported, and reaps the child if it is a zombie. */
function consumeChange({ host, process: parent }: LifecycleContext, child: Process): void {
  child.unreportedChange = undefined;
  parent.changedChildren.delete(child.pid);
  if (!child.zombie) return;
  parent.childUsage.add(child.usage);
  parent.childUsage.add(child.childUsage);
  reap(host, child);
}

export const waitCalls = {
  /** This is wait4. `child` narrows the wait to one of the children that `target` matches. */
  wait: lifecycleCall(
    { child: optional(arg.unsigned, 0), target: optional(arg.integer, 0), flags: optional(arg.flags(WAIT_FLAGS)) },
    function* (context, { child: onlyChild, target, flags = 0 }) {
      const { process } = context;
      const pid = onlyChild || Math.max(0, target);
      const matches = (child: Process): boolean => matchesTarget(target, child);
      for (;;) {
        const child = findChild(process.changedChildren, pid, (each) => matches(each) && isReportable(each, flags));
        if (child?.unreportedChange) {
          const { how, code } = child.unreportedChange;
          if (!(flags & WAIT_FLAGS.WNOWAIT)) consumeChange(context, child);
          return { pid: child.pid, how, code };
        }
        if (!findChild(process.children, pid, matches)) return 'ECHILD';
        if (flags & WAIT_FLAGS.WNOHANG) return 0;
        const wake = yield interruptibly(process, pid ? `its child ${pid}` : 'any child', Priority.Wait);
        if (wake === 'interrupted') return 'ERESTART';
      }
    },
  ),
};
