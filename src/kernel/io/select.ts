// The select call.

import { interruptibly, Priority } from '../common/sleep.ts';
import { arg, hasFlag, optional, syscallDefiner } from '../common/syscall.ts';
import { type Direction, type FileWatcher, MSG_WAITALL } from '../descriptor/file.ts';
import { setTemporaryMask } from '../signal/calls.ts';
import type { SignalContext } from '../signal/post.ts';

const selectCall = syscallDefiner<SignalContext>();

export const selectCalls = {
  /**
   * Waits until one of the descriptors is ready or has an exceptional condition, or with MSG_WAITALL until all do, and
   * returns those that do. The duration is the timeout. A mask replaces the signal mask during the call, as in pselect.
   */
  select: selectCall(
    {
      reads: optional(arg.integers, []),
      writes: optional(arg.integers, []),
      exceptions: optional(arg.integers),
      durationNs: optional(arg.duration),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags({ MSG_WAITALL })),
    },
    function* (context, args) {
      const { thread } = context;
      const { files } = context.process;
      const { clock } = context.host.machine;
      const untilNs = args.durationNs === undefined ? undefined : clock.nowNs + args.durationNs;
      const all = [...args.reads, ...args.writes, ...(args.exceptions ?? [])];
      const needed = hasFlag(args, MSG_WAITALL) ? all.length : 1;
      const readyAmong = (fds: readonly number[], direction: Direction) =>
        fds.filter((fd) => files.get(fd)?.file.object.ready(direction));
      const watcherOf = (isWanted: (direction: Direction | undefined) => boolean): FileWatcher => ({
        isExclusive: false,
        fileChanged: (direction) => isWanted(direction) && context.host.cpu.wakeupOne(thread),
        fileClosed() {},
      });
      const reader = watcherOf((direction) => direction !== 'write');
      const writer = watcherOf((direction) => direction !== 'read');
      // An exceptional condition is announced as input is.
      const watcherAt = (index: number): FileWatcher =>
        index >= args.reads.length && index < args.reads.length + args.writes.length ? writer : reader;
      setTemporaryMask(context, args.mask);
      for (;;) {
        const watched = all.flatMap((fd) => files.get(fd)?.file ?? []);
        if (watched.length < all.length) return 'EBADF';
        const ready = {
          reads: readyAmong(args.reads, 'read'),
          writes: readyAmong(args.writes, 'write'),
          exceptions: args.exceptions?.filter((fd) => files.get(fd)?.file.object.hasException?.()),
        };
        if (ready.reads.length + ready.writes.length + (ready.exceptions?.length ?? 0) >= needed) return ready;
        if (untilNs !== undefined && clock.nowNs >= untilNs) return ready;

        for (const [index, file] of watched.entries()) file.watch(watcherAt(index));
        const wake = yield interruptibly(thread, `descriptor ${all.join(' or ')} in select`, Priority.Socket, untilNs);
        for (const [index, file] of watched.entries()) file.watchers?.delete(watcherAt(index));
        if (wake === 'interrupted') return 'EINTR';
      }
    },
  ),
};
