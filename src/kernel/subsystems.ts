import { KIB } from '../base/units.ts';
import type { Machine } from '../machine/machine.ts';
import { Random } from '../machine/random.ts';
import { BufferCache } from './buffer/cache.ts';
import { isSuperuser } from './common/credentials.ts';
import { HostIdentity } from './common/host-identity.ts';
import { KernelPanic } from './common/panic.ts';
import type { Usage } from './common/resources.ts';
import { type Semantics, SIG } from './common/signals.ts';
import type { Blocking } from './common/sleep.ts';
import { syscallDefiner } from './common/syscall.ts';
import { FileTable } from './descriptor/file.ts';
import { type ExtentFit, ExtentMaps } from './extent/maps.ts';
import { MachineCrash } from './filestore/recovery/crash.ts';
import { FileSystem, type FileSystemConfig } from './fs/file-system.ts';
import type { Device, Mount } from './fs/vnode.ts';
import type { Volume } from './fs/volume.ts';
import { FutexTable } from './futex/table.ts';
import type { DriverBuffer } from './io/calls.ts';
import type { SocketObserver } from './ipc/observer.ts';
import { Ports } from './ipc/ports.ts';
import type { Socket } from './ipc/socket.ts';
import { createExecMap } from './lifecycle/exec.ts';
import type { LifecycleHost } from './lifecycle/fork.ts';
import type { MallocConfig } from './malloc/config.ts';
import { Malloc } from './malloc/malloc.ts';
import { createStructures, type StructureConfig } from './malloc/structures.ts';
import { Network } from './net/network.ts';
import type { NfsOptions } from './nfs/options.ts';
import type { NfsService } from './nfs/service.ts';
import { KernelCounts, ProcessTable } from './proc/host.ts';
import { Namespace, Process, Thread } from './proc/process.ts';
import { noteProfileTick } from './proc/profile.ts';
import { NO_PROGRAM } from './proc/program.ts';
import { Dispatcher, type DispatchObserver } from './sched/dispatcher.ts';
import { MultiprocessorDispatcher } from './sched/multiprocessor.ts';
import type { Scheduler, SchedulerHost } from './sched/scheduler.ts';
import { killProcess, psignal, type SignalObserver, signalOwner } from './signal/post.ts';
import { LivelockDetector, sendCpuTimeSignals } from './signal/timers.ts';
import { Callouts } from './time/callouts.ts';
import { TimeOfDay } from './time/time-of-day.ts';
import type { TerminalObserver } from './tty/tty.ts';
import { mountUfs } from './ufs/ufs.ts';
import { Vm, type VmConfig } from './vm/vm.ts';

export interface KernelConfig {
  readonly malloc: MallocConfig;
  readonly structures: StructureConfig;
  readonly vm: VmConfig;
  readonly fs: FileSystemConfig;
  /** Whether the buffer cache is merged with the page cache. */
  readonly mergesBuffers?: boolean;
  /** The time at which the machine crashes, if it does. */
  readonly crashAtNs?: number;
  /** With these options, every file system that would be on the disk is on an NFS server. */
  readonly nfsOptions?: NfsOptions;
  /** The server is a kernel too, so this one cannot import the code that makes it. */
  readonly createNfs?: (host: Subsystems, options: NfsOptions, holdsAllFiles: boolean) => NfsService;
  readonly createScheduler: (host: SchedulerHost) => Scheduler;
  readonly extentFit?: ExtentFit;
  readonly semantics: Semantics;
  readonly seed: number;
}

/** What the kernel reports to whoever measures it. Nothing that an observer does changes a run. */
export interface KernelObserver extends DispatchObserver<Thread>, SignalObserver, SocketObserver, TerminalObserver {
  /** The last thread of a process has exited. */
  ended(process: Process): void;
}

/**
 * Creates the kernel's subsystems, and is the host of them all. Each subsystem declares the few members that it needs
 * in a host interface of its own, and so cannot reach the others.
 */
export class Subsystems {
  readonly fileTable: FileTable = new FileTable(this);
  readonly net: Network = new Network(this);
  readonly driverBuffers: DriverBuffer[] = [];
  readonly futexes: FutexTable = new FutexTable(this);
  readonly ports = new Ports<Socket>();
  readonly table = new ProcessTable();
  readonly accounting: LifecycleHost['accounting'] = new Map();
  readonly counts = new KernelCounts();
  readonly identity = new HostIdentity();
  readonly livelockDetector: LivelockDetector = new LivelockDetector(this);
  /** The halt call or a crash sets this, to make the kernel's main loop return. */
  halting = false;
  observer: KernelObserver | undefined = undefined;
  private readonly ownNamespace = new Namespace(-1);

  // Each of these uses some of the ones before it while it is being constructed.
  readonly seed = this.config.seed;
  readonly random = new Random(this.seed);
  readonly extents = new ExtentMaps(this.config.extentFit);
  readonly semantics = this.config.semantics;
  readonly callouts = new Callouts(this.machine);
  /** A subsystem that stamps things declares `timeOfDay: { readonly nowUs: number }` in its host. */
  readonly timeOfDay = new TimeOfDay(this.machine.clock);
  readonly cpu: Dispatcher<Thread> = this.createDispatcher();
  readonly malloc = new Malloc(this.machine, this.config.malloc, {
    currentLine: () => this.cpu.current?.line ?? 0,
    wakeup: (channel) => this.cpu.wakeup(channel),
    usedFrames: (bytes) => this.vm.pageout.wakeIfShort(Math.ceil(bytes / this.vm.pageSize)),
  });
  readonly structures = createStructures(this.machine, this.malloc, this.config.structures);
  readonly vm: Vm = new Vm(this, this.config.vm);
  readonly buffers: BufferCache = new BufferCache(this, this.config.mergesBuffers);
  readonly crash: MachineCrash | undefined =
    this.config.crashAtNs === undefined ? undefined : new MachineCrash(this, this.config.crashAtNs);
  readonly fs: FileSystem = new FileSystem(this, this.config.fs, (_, volume) => this.mountVolume(volume));
  /** A run has no server until it needs one. */
  nfs = this.config.nfsOptions && this.config.createNfs?.(this, this.config.nfsOptions, true);
  readonly execMap = createExecMap((channel) => this.cpu.wakeup(channel));

  constructor(
    readonly machine: Machine,
    private readonly config: KernelConfig,
  ) {}

  get threadCount(): number {
    return this.table.threads.size;
  }

  /** The thread whose system call is in progress, like 4.4BSD's curproc. An interrupt handler must not ask for it. */
  get currentThread(): Thread {
    return this.cpu.current as Thread;
  }

  /** The resource usage that is charged for what the kernel does now, if a thread is running. */
  get currentUsage(): Usage | undefined {
    return this.cpu.current?.process.usage;
  }

  /** Every live process of every namespace. */
  processes(): Set<Process> {
    return new Set(this.table.threads.values().map(({ process }) => process));
  }

  /** Starts a process that runs `body` and never leaves the kernel. */
  startDaemon(command: string, body: Blocking<undefined>): void {
    const thread = this.createOwnThread(command);
    thread.daemon = true;
    thread.call = body;
    this.cpu.admit(thread, undefined);
  }

  /** Makes a file system in memory, or under the run's filestore. */
  mountVolume(volume: Volume): Mount {
    const options = volume.inMemory ? undefined : this.config.nfsOptions;
    if (!options) return mountUfs(this.fs, volume);
    // A named disk is one export, of which each mount is a new client.
    const { disk, ...shape } = volume;
    return this.startNfs(options).mount(options, shape, disk);
  }

  /** Returns the run's NFS server, which is started with these options if there is none yet. */
  startNfs(options: NfsOptions): NfsService {
    this.nfs ??= this.config.createNfs?.(this, options, false);
    if (!this.nfs) throw new KernelPanic('this kernel has no NFS');
    return this.nfs;
  }

  startHog(nice: number): void {
    const thread = this.createOwnThread('(hog)');
    thread.hog = true;
    thread.process.nice = nice;
    this.cpu.admit(thread, undefined);
  }

  clockTicked(thread: Thread): void {
    const { process } = thread;
    if (!thread.hog)
      process.usage.residentKibTicks += Math.ceil((process.space.pmap.mappedPages * this.vm.pageSize) / KIB);
    noteProfileTick(thread);
    sendCpuTimeSignals(this, process);
  }

  killProcess(process: Process): void {
    killProcess(this, process);
  }

  raiseSigpipe(): void {
    psignal(this, this.currentThread.process, SIG.PIPE, this.currentThread);
  }

  raiseSigxfsz(): void {
    psignal(this, this.currentThread.process, SIG.XFSZ, this.currentThread);
  }

  private createDispatcher(): Dispatcher<Thread> {
    const Kind = this.machine.cores.length > 1 ? MultiprocessorDispatcher : Dispatcher;
    return new Kind<Thread>(this, this.config.createScheduler);
  }

  /** Makes a process that belongs to no workload, and is in no table. */
  private createOwnThread(command: string): Thread {
    const process = new Process(this.ownNamespace, this.ownNamespace.allocateId(), this.machine.clock.nowNs);
    process.command = command;
    return new Thread(process.pid, this.table.nextSerial(), process, NO_PROGRAM);
  }
}

/**
 * The first argument of every system call: who is calling, and the kernel that it calls. Each subsystem declares the
 * part that its own calls need, such as `FsContext`, and syscalls.ts checks that this class has all of those parts.
 */
export class CallContext {
  readonly process = this.thread.process;

  /** An `assumed` call only sets up the state that a workload began with. */
  constructor(
    readonly host: Subsystems,
    readonly thread: Thread,
    readonly assumed = false,
  ) {}

  get privileged(): boolean {
    return isSuperuser(this.process.credentials);
  }

  /** The same caller with every right, for what the kernel does on its own account. */
  asSuperuser(): CallContext {
    return Object.create(this, { privileged: { value: true } });
  }

  get controllingTerminal(): Device | undefined {
    const { group, leftTerminalOf } = this.process;
    return group.session === leftTerminalOf ? undefined : group.session.terminal;
  }

  signalSender(owner: number): (signal: number) => void {
    const { host } = this;
    const { namespace } = this.process;
    return (signal) => signalOwner(host, namespace, owner, signal);
  }
}

export const kernelCall = syscallDefiner<CallContext>();
