// The process file system, which is usually mounted on /proc. It has a directory for each process of its namespace.

import type { Blocking } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { ListedName } from '../fs/listing.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import type { Attributes, FileCaller, FileIo, NameUse } from '../fs/operations.ts';
import { andThen, awaited } from '../fs/outcome.ts';
import type { Vnode, VnodeKind } from '../fs/vnode.ts';
import { mayDebug, type TraceContext } from '../lifecycle/ptrace.ts';
import type { Namespace, Process } from '../proc/process.ts';
import { control, statusLine, transferMemory } from './process-files.ts';
import { hasNoArguments, numberIn, type PseudoContext, PseudoMount, PseudoVnode, ROOT_NUMBER } from './pseudo-vnode.ts';

/** The names in a process's directory. */
const NAMES = ['ctl', 'file', 'mem', 'regs', 'status'];
/** This is assumed, for a machine with sixteen registers. */
const REGISTER_WORDS = 16;

/** The directory of a process has the index -1. */
const numberOf = ({ pid }: Process, index: number): number => (pid + 1) * (NAMES.length + 1) + index + 1;
const isAlive = ({ threads }: Process): boolean => threads.size > 0;

/** It belongs to the process's user, or to the superuser once the process has changed its ids. */
class ProcessVnode extends PseudoVnode {
  constructor(
    mount: PseudoMount,
    readonly process: Process,
    index: number,
    mode: number,
    kind: VnodeKind = 'file',
  ) {
    super(mount, kind, mode, numberOf(process, index));
  }

  override get attributes(): Attributes {
    const { credentials, hasChangedIds } = this.process;
    const [uid, gid] = hasChangedIds ? [0, 0] : [credentials.uid.real, credentials.gid.real];
    return { ...super.attributes, uid, gid };
  }

  override getattr(): Attributes | Errno {
    return isAlive(this.process) ? this.attributes : 'ENOENT';
  }

  /** The right is checked at each transfer, since the process may have run a set-user-id program since the open. */
  protected asDebugger(
    { caller }: FileIo,
    run: (context: TraceContext) => Outcome<number | Errno>,
  ): Outcome<number | Errno> {
    const { host } = this.mount;
    const thread = host.currentThread;
    const context = { host, thread, process: thread.process, privileged: caller.privileged };
    if (!isAlive(this.process)) return 'ESRCH';
    return mayDebug(context, this.process) ? run(context) : 'EPERM';
  }
}

class ControlFile extends ProcessVnode {
  override write(io: FileIo): Outcome<number | Errno> {
    return this.asDebugger(io, (context) =>
      andThen<0 | Errno, number | Errno>(
        control(context, this.process, io),
        (error) => error || context.host.cpu.copy(io.size),
      ),
    );
  }
}

class MemoryFile extends ProcessVnode {
  override read(io: FileIo): Outcome<number | Errno> {
    return this.asDebugger(io, (context) => transferMemory(context, this.process, io, false));
  }

  override write(io: FileIo): Outcome<number | Errno> {
    return this.asDebugger(io, (context) => transferMemory(context, this.process, io, true));
  }
}

/** An emulated program has no registers, so only their bytes are copied. */
class RegisterFile extends ProcessVnode {
  override get attributes(): Attributes {
    return { ...super.attributes, size: REGISTER_WORDS * this.mount.host.machine.profile.wordBytes };
  }

  override read(io: FileIo): Outcome<number | Errno> {
    const bytes = Math.max(0, Math.min(io.size, this.attributes.size - io.position.offset));
    return this.asDebugger(io, ({ host }) => {
      io.position.offset += bytes;
      return host.cpu.copy(bytes);
    });
  }

  override write(io: FileIo): Outcome<number | Errno> {
    return isAlive(this.process) && !this.process.stopped ? 'EBUSY' : this.read(io);
  }
}

class StatusFile extends ProcessVnode {
  override text(): string | undefined {
    return isAlive(this.process) ? statusLine(this.process, this.mount.host.timeOfDay.bootUs) : undefined;
  }
}

const FILES: Readonly<Record<string, readonly [typeof ProcessVnode, mode: number]>> = {
  ctl: [ControlFile, 0o200],
  mem: [MemoryFile, 0o600],
  regs: [RegisterFile, 0o600],
  status: [StatusFile, 0o444],
};

class ProcessDirectory extends ProcessVnode {
  override find(name: string, _use: NameUse, caller: FileCaller): Outcome<Vnode | undefined> {
    const index = NAMES.indexOf(name);
    if (index < 0 || !isAlive(this.process)) return undefined;
    if (name === 'file') return this.findExecutable(caller);
    const [Kind, mode] = FILES[name];
    return this.child(name, () => new Kind(this.mount, this.process, index, mode));
  }

  override list(): ListedName[] {
    const { process } = this;
    const all = NAMES.map((name, index) => ({ name, number: numberOf(process, index), kind: 'file' as const }));
    return all.filter(({ name }) => isAlive(process) && (name !== 'file' || process.executable));
  }

  /** This is the program's own vnode, in the file system that holds it. */
  private *findExecutable(caller: FileCaller): Blocking<Vnode | undefined> {
    const { executable } = this.process;
    const found = executable && (yield* awaited(executable.operations.getattr(executable, caller)));
    if (!executable || typeof found !== 'object' || found.links === 0) return undefined;
    this.mount.host.fs.touch(executable);
    return executable;
  }
}

class CurrentProcessLink extends PseudoVnode {
  override text(): string {
    return String(this.mount.host.currentThread.process.pid);
  }
}

class ProcfsRoot extends PseudoVnode {
  constructor(
    mount: PseudoMount,
    private readonly namespace: Namespace,
  ) {
    super(mount, 'directory', 0o555, ROOT_NUMBER);
  }

  override find(name: string): Vnode | undefined {
    if (name === 'curproc')
      return this.child(name, () => new CurrentProcessLink(this.mount, 'symlink', 0o555, ROOT_NUMBER + 1));
    const process = this.namespace.processes.get(numberIn(name) ?? -1);
    if (!process || !isAlive(process)) return undefined;
    // The directory of an earlier process with this id may still be in core.
    if ((this.children.get(name) as ProcessVnode | undefined)?.process !== process) this.children.delete(name);
    return this.child(name, () => new ProcessDirectory(this.mount, process, -1, 0o555, 'directory'));
  }

  override list(): ListedName[] {
    const processes = this.namespace.processes
      .values()
      .filter(isAlive)
      .sort((a, b) => a.pid - b.pid);
    return [
      { name: 'curproc', number: ROOT_NUMBER + 1, kind: 'symlink' },
      ...processes.map((each) => ({ name: String(each.pid), number: numberOf(each, -1), kind: 'directory' as const })),
    ];
  }
}

export const procfsKind: MountKind<PseudoContext> = ({ host, process }, args) =>
  hasNoArguments(args)
    ? () => new PseudoMount(host, host.structures.procfs, (mount) => new ProcfsRoot(mount, process.namespace))
    : 'EINVAL';
