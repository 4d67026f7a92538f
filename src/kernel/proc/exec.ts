import { arg, optional } from '../common/arguments.ts';
import type { Errno } from '../common/errno.ts';
import { KernelPanic } from '../common/panic.ts';
import { type Blocking, withoutSleep } from '../common/sleep.ts';
import { defineSyscall } from '../common/syscall.ts';
import { Extent } from '../extent/extent.ts';
import { EX_FAST, EX_WAITSPACE } from '../extent/flags.ts';
import { existing, namei } from '../fs/namei.ts';
import { Access, type Vnode } from '../fs/vnode.ts';
import { DATA_BASE, type Image, layOut, STACK_TOP, TEXT_BASE } from '../vm/layout.ts';
import { VmSpace } from '../vm/space.ts';
import type { Credentials, Ids } from './credentials.ts';
import { doomOthers } from './exit.ts';
import { releaseParent } from './fork.ts';
import type { Thread } from './thread.ts';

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

/** The file that a path leads to, held, if the caller may run it. With no path there is none, but the buffer is taken. */
function* findProgram(thread: Thread, path: string): Blocking<Vnode | Errno | undefined> {
  const vnode = existing(yield* namei(thread, path));
  if (typeof vnode === 'string') return path ? vnode : undefined;
  if (vnode.kind !== 'file' || !vnode.allows(thread, Access.Execute)) return 'EACCES';
  vnode.guessed = false;
  return thread.kernel.fs.hold(vnode);
}

const fits = ({ text, data, bss }: Image): boolean =>
  Math.min(text, data, bss) >= 0 && TEXT_BASE + text <= DATA_BASE && DATA_BASE + data + bss < STACK_TOP;

/** The set-user-id and set-group-id bits of a program change the effective and saved ids. */
function credentialsFor({ uid, gid }: Credentials, program: Vnode): Credentials {
  const take = (ids: Ids, bit: number, id: number): Ids =>
    program.mode & bit ? { ...ids, effective: id, saved: id } : ids;
  return { uid: take(uid, 0o4000, program.uid), gid: take(gid, 0o2000, program.gid) };
}

export const execCalls = {
  /** The values are the sizes of the text, data and bss. Without them, the new program's layout is unknown. */
  exec: defineSyscall({
    args: { path: optional(arg.text, ''), values: optional(arg.integers, []) },
    *run(thread: Thread, { path, values: [text, data = 0, bss = 0] }): Blocking<number | Errno> {
      const { kernel, process } = thread;
      if (text !== undefined && !fits({ text, data, bss })) return 'ENOMEM';
      const space = yield* kernel.execMap.alloc({ size: NCARGS, flags: EX_FAST | EX_WAITSPACE });
      if (typeof space !== 'bigint') return space;
      const program = yield* findProgram(thread, path);
      if (typeof program !== 'string') kernel.work(kernel.prices.execNs);
      yield* kernel.execMap.free(space, NCARGS);
      if (typeof program === 'string') return program;
      const { vm, fs } = kernel;
      // While this slept, another thread's exec may have got there first.
      if (thread.exiting) {
        if (program) fs.release(program);
        return 'EINTR';
      }

      doomOthers(thread);
      process.space.release();
      process.space =
        text === undefined ? VmSpace.unknown(vm) : layOut(vm, program && fs.objectOf(program), { text, data, bss });
      if (program) {
        process.credentials = credentialsFor(process.credentials, program);
        fs.release(program);
      }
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
  }),
};
