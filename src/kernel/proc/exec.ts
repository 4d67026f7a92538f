import type { Syscall } from '../call.ts';
import { Extent } from '../extent/extent.ts';
import { EX_FAST, EX_WAITSPACE } from '../extent/flags.ts';
import { KernelPanic } from '../panic.ts';
import { withoutSleep } from '../sleep.ts';
import { layOut } from '../vm/layout.ts';
import { VmSpace } from '../vm/space.ts';
import { doomOthers } from './exit.ts';
import { releaseParent } from './fork.ts';

/** The most that an exec's arguments may take, and how many execs can hold theirs at once. */
const NCARGS = 20_480n;
const CONCURRENT_EXECS = 16;

/** The kernel addresses in which execs keep their arguments: exec_map. */
export function createExecMap(wakeup: (channel: object) => void): Extent {
  const end = NCARGS * BigInt(CONCURRENT_EXECS) - 1n;
  const map = withoutSleep(Extent.create({ name: 'exec_map', start: 0n, end, storage: CONCURRENT_EXECS, wakeup }));
  if (!map) throw new KernelPanic('no exec_map');
  return map;
}

export const commandOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

export const execCalls = {
  /** The values are the sizes of the text, data and bss. Without them, the new program's layout is unknown. */
  exec: {
    takes: ['path', 'values'],
    *run(thread, { path, values: [text, data = 0, bss = 0] }) {
      const { kernel, process } = thread;
      const space = yield* kernel.execMap.alloc({ size: NCARGS, flags: EX_FAST | EX_WAITSPACE });
      if (typeof space !== 'bigint') return space;
      kernel.structures.namei.give(yield* kernel.structures.namei.take());
      kernel.work(kernel.prices.execNs);
      yield* kernel.execMap.free(space, NCARGS);

      doomOthers(thread);
      const { vm } = kernel;
      process.space.release();
      process.space = text === undefined ? VmSpace.unknown(vm) : layOut(vm, vm.file(path), { text, data, bss });
      process.files.closeOnExec();
      process.signals.resetForExec();
      thread.signals.resetForExec();
      process.hasExeced = true;
      kernel.cpu.reportTurn(thread);
      process.command = commandOf(path) || process.command;
      releaseParent(process);
      kernel.counts.execs++;
      return 0;
    },
  },
} satisfies Record<string, Syscall>;
