import { interruptibly, Priority } from '../common/sleep.ts';
import { arg, hasFlag, optional } from '../common/syscall.ts';
import { type Direction, MSG_WAITALL } from '../descriptor/file.ts';
import { setTemporaryMask } from '../signal/calls.ts';
import { signalCall } from '../signal/host.ts';

export interface ReadyDescriptors {
  readonly reads: readonly number[];
  readonly writes: readonly number[];
}

export const selectCalls = {
  /**
   * Waits until one of the descriptors is ready, or with MSG_WAITALL until all are, and returns those that are. The
   * duration is the timeout. A mask replaces the signal mask during the call, as in pselect.
   */
  select: signalCall(
    {
      reads: optional(arg.integers, []),
      writes: optional(arg.integers, []),
      durationNs: optional(arg.duration),
      mask: optional(arg.signalSet),
      flags: optional(arg.flags({ MSG_WAITALL })),
    },
    function* (context, args) {
      const { thread } = context;
      const { files } = context.process;
      const { clock } = context.host.machine;
      const untilNs = args.durationNs === undefined ? undefined : clock.nowNs + args.durationNs;
      const all = [...args.reads, ...args.writes];
      const needed = hasFlag(args, MSG_WAITALL) ? all.length : 1;
      const readyAmong = (fds: readonly number[], direction: Direction) =>
        fds.filter((fd) => files.get(fd)?.file.object.ready(direction));
      setTemporaryMask(context, args.mask);
      for (;;) {
        const watched = all.flatMap((fd) => files.get(fd)?.file ?? []);
        if (watched.length < all.length) return 'EBADF';
        const ready = { reads: readyAmong(args.reads, 'read'), writes: readyAmong(args.writes, 'write') };
        if (ready.reads.length + ready.writes.length >= needed) return ready;
        if (untilNs !== undefined && clock.nowNs >= untilNs) return ready;

        for (const file of watched) file.selecting.add(thread);
        const wake = yield interruptibly(thread, `descriptor ${all.join(' or ')} in select`, Priority.Socket, untilNs);
        for (const file of watched) file.selecting.delete(thread);
        if (wake === 'interrupted') return 'EINTR';
      }
    },
  ),
};
