// A descriptor that refers to a process, as Linux's pidfd_open(2) describes it.

import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional, syscallDefiner } from '../common/syscall.ts';
import { checkFileLimits, type DescriptorContext } from '../descriptor/calls.ts';
import {
  type Direction,
  type FileObject,
  type FileTable,
  O_CLOEXEC,
  O_NONBLOCK,
  type OpenFile,
} from '../descriptor/file.ts';
import type { ProcessContext, ProcessHost } from './host.ts';
import type { Process } from './process.ts';

/** It is ready for reading from when its process has exited, though it cannot be read. */
export class ProcessFile implements FileObject {
  process!: Process;

  private constructor(
    private readonly host: ProcessHost,
    readonly file: OpenFile,
    private readonly address: number,
  ) {}

  /** Allocating may sleep, so a fork does this before its child exists, and calls `install` afterwards. */
  static *allocate(host: ProcessHost & { readonly fileTable: FileTable }, flags = 0): Blocking<ProcessFile> {
    const file = yield* host.fileTable.falloc(flags);
    return new ProcessFile(host, file, yield* host.structures.pidfd.allocate());
  }

  /** Whether nothing is left of its process, whose pid may now be another's. */
  get isReaped(): boolean {
    return this.process.namespace.processes.get(this.process.pid) !== this.process;
  }

  /** Makes it refer to `process`, and returns the descriptor that `holder` gets for it. */
  install(process: Process, holder: Process): number {
    this.process = process;
    this.file.object = this;
    process.exitWatchers ??= new Set();
    process.exitWatchers.add(this.file);
    return holder.files.add(this.file, O_CLOEXEC);
  }

  read(): Errno {
    return 'EINVAL';
  }

  write(): Errno {
    return 'EINVAL';
  }

  ready(direction: Direction): boolean {
    return direction === 'read' && this.process.zombie;
  }

  close(): void {
    this.process.exitWatchers?.delete(this.file);
    this.host.structures.pidfd.free(this.address);
  }
}

export function pidfdAt({ files }: Process, fd: number): ProcessFile | undefined {
  const object = files.get(fd)?.file.object;
  return object instanceof ProcessFile ? object : undefined;
}

const pidfdCall = syscallDefiner<ProcessContext & DescriptorContext>();

export const pidfdCalls = {
  /** This is pidfd_open. The target is a process, which may be a zombie. The descriptor is close-on-exec. */
  pidfd: pidfdCall(
    { target: arg.integer, flags: optional(arg.flags({ O_NONBLOCK })) },
    function* (context, { target, flags }) {
      const { host, process } = context;
      const other = process.namespace.processes.get(target);
      if (!other) return target <= 0 || process.namespace.threads.has(target) ? 'EINVAL' : 'ESRCH';
      return checkFileLimits(context, 1) ?? (yield* ProcessFile.allocate(host, flags)).install(other, process);
    },
  ),
};
