import { arg, hasFlag, optional } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { type Blocking, interruptibly, Priority } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import type { Thread } from '../proc/thread.ts';
import { suspendMask } from '../signal/calls.ts';
import { MSG_WAITALL } from './calls.ts';
import type { Direction } from './file.ts';

export interface Selected {
  readonly reads: readonly number[];
  readonly writes: readonly number[];
}

export const selectCalls = {
  /** Gives the descriptors that are ready. With no duration it waits for ever, and with MSG_WAITALL for all of them. */
  select: defineSyscall({
    args: {
      reads: optional(arg.integers, []),
      writes: optional(arg.integers, []),
      durationNs: optional(arg.duration),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags({ MSG_WAITALL })),
    },
    *run(thread: Thread, args): Blocking<Selected | Errno> {
      const { files } = thread.process;
      const { clock } = thread.kernel.machine;
      const untilNs = args.durationNs === undefined ? undefined : clock.nowNs + args.durationNs;
      const all = [...args.reads, ...args.writes];
      const ready = (fds: readonly number[], direction: Direction) =>
        fds.filter((fd) => files.get(fd)?.file.object.ready(direction));
      suspendMask(thread, args.mask);
      for (;;) {
        const watched = all.flatMap((fd) => files.get(fd)?.file ?? []);
        if (watched.length < all.length) return 'EBADF';
        const selected: Selected = { reads: ready(args.reads, 'read'), writes: ready(args.writes, 'write') };
        const enough = hasFlag(args, MSG_WAITALL) ? all.length : 1;
        if (selected.reads.length + selected.writes.length >= enough) return selected;
        if (untilNs !== undefined && clock.nowNs >= untilNs) return selected;

        for (const file of watched) file.selecting.add(thread);
        const wake = yield interruptibly(thread, `descriptor ${all.join(' or ')} in select`, Priority.Socket, untilNs);
        for (const file of watched) file.selecting.delete(thread);
        if (wake === 'interrupted') return 'EINTR';
      }
    },
  }),
};
