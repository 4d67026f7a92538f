import type { Credentials, IdSet } from '../common/credentials.ts';
import { SIG } from '../common/signals.ts';
import { arg, optional } from '../common/syscall.ts';
import { EX_FAST, EX_WAITSPACE, Extent } from '../extent/extent.ts';
import { psignal, terminateOtherThreads } from '../signal/post.ts';
import { fitsInAddressSpace, loadImage } from '../vm/layout.ts';
import { VmSpace } from '../vm/space.ts';
import { type Executable, findExecutable } from './executable.ts';
import { lifecycleCall, wakeVforkParent } from './fork.ts';

/** The most bytes that an exec's arguments may take, and how many execs can hold their arguments at once. */
const NCARGS = 20_480n;
const CONCURRENT_EXECS = 16;

/** Makes 4.4BSD's exec_map, the range of kernel addresses in which execs keep their arguments. */
export function createExecMap(wakeup: (channel: object) => void): Extent {
  const end = NCARGS * BigInt(CONCURRENT_EXECS) - 1n;
  return new Extent({ name: 'exec_map', start: 0n, end, storage: CONCURRENT_EXECS, wakeup });
}

export const commandOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** A file's set-user-id and set-group-id bits change the effective and saved ids of the process that runs it. */
function credentialsAfterExec({ uid, gid, groups }: Credentials, file: Executable): Credentials {
  const applyBit = (ids: IdSet, bit: number, id: number): IdSet =>
    file.mode & bit ? { ...ids, effective: id, saved: id } : ids;
  return { uid: applyBit(uid, 0o4000, file.uid), gid: applyBit(gid, 0o2000, file.gid), groups };
}

export const execCalls = {
  /** The values are the sizes of the text, data and bss. Without them, every address of the new program is valid. */
  exec: lifecycleCall(
    { path: optional(arg.text, ''), values: optional(arg.integers, []) },
    function* (context, { path, values: [text, data = 0, bss = 0] }) {
      const { host, thread, process } = context;
      const { vm, fs, cpu, execMap } = host;
      const image = text === undefined ? undefined : { text, data, bss };
      if (image && !fitsInAddressSpace(image)) return 'ENOMEM';
      const argumentSpace = yield* execMap.alloc({ size: NCARGS, flags: EX_FAST | EX_WAITSPACE });
      if (typeof argumentSpace !== 'bigint') return argumentSpace;
      const file = yield* findExecutable(context, path);
      if (typeof file !== 'string') cpu.work(host.machine.profile.prices.execNs);
      yield* execMap.free(argumentSpace, NCARGS);
      if (typeof file === 'string') return file;
      // While this thread slept, another thread of the process may have completed an exec of its own.
      if (thread.exiting) {
        if (file) fs.release(file.vnode);
        return 'EINTR';
      }

      terminateOtherThreads(host, thread);
      host.futexes.clearAtExit(thread, undefined);
      process.space.release();
      process.space = image ? loadImage(vm, file && fs.vmObjectOf(file.vnode), image) : VmSpace.withUnknownLayout(vm);
      if (file) {
        if (!process.trace) process.credentials = credentialsAfterExec(process.credentials, file);
        fs.release(file.vnode);
      }
      const { uid, gid } = process.credentials;
      process.hasChangedIds = uid.real !== uid.effective || gid.real !== gid.effective;
      const closing = process.files.closeOnExec();
      process.signals.resetForExec();
      thread.signals.resetForExec();
      thread.name = undefined;
      process.hasExeced = true;
      process.executable = file?.vnode;
      process.profile = undefined;
      cpu.reportTurn(thread);
      process.command = commandOf(path) || process.command;
      if (closing) yield* closing;
      wakeVforkParent(host, process);
      if (process.trace) psignal(host, process, SIG.TRAP, thread);
      host.counts.execs++;
      return 0;
    },
  ),
};
