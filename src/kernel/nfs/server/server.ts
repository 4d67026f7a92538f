// An NFS server, as its clients and the rest of the run see it. `bootNfsServer` in kernel/nfs-server.ts makes one.

import { Random } from '../../../machine/random.ts';
import type { SettingsOf } from '../../common/policy.ts';
import { type Blocking, Priority, uninterruptibly } from '../../common/sleep.ts';
import type { Volume } from '../../fs/volume.ts';
import type { SERVER_PARAMETERS } from '../options.ts';
import type { ClientLink, NfsHandle, NfsProcedure, NfsReply, NfsRequest } from '../protocol.ts';
import { NfsdPool } from './daemons.ts';
import { ServedFiles } from './files.ts';
import { ServerCounts, type ServerKernel, type ServerMachine } from './host.ts';
import { CLOCK_SKEW_NS, MAX_LEASE_NS } from './leases.ts';
import { type ExportOptions, filesOf, modifies, perform } from './request.ts';

export type ServerOptions = SettingsOf<typeof SERVER_PARAMETERS>;

export class NfsServer {
  readonly counts = new ServerCounts();
  /** Its `machine`, `cpu` and `buffers` have the server's own figures, up to the last time that it had work. */
  readonly kernel: ServerKernel = this.machine.kernel;
  private readonly files = new ServedFiles(this.kernel.fs);
  private readonly daemons = new NfsdPool(this.machine, this.files, this.counts, this.options);
  private readonly random = new Random(this.seed);
  isDown = false;

  constructor(
    private readonly machine: ServerMachine,
    private readonly options: ServerOptions,
    private readonly seed: number,
    bootNs: number,
  ) {
    machine.isBusy = () => this.daemons.hasRequests;
    this.scheduleCrash(bootNs);
  }

  get crashes(): number {
    return this.counts.crashes;
  }

  /** It has crashed, and will never come back. */
  get isGone(): boolean {
    return this.isDown && !Number.isFinite(this.options.downtime);
  }

  /** This is mountd. It returns the root of the export that has this key, and at the first call makes it. */
  mount(key: unknown, shape: Volume = {}): NfsHandle {
    return this.files.rootOf(key, shape).handle;
  }

  /** Without this, a client may write, and its superuser is trusted. */
  restrict(link: ClientLink, options: ExportOptions): void {
    this.daemons.exportOptions.set(link, options);
  }

  /** A whole request has come off the wire, at the client's present time. */
  receive(link: ClientLink, transactionId: number, request: NfsRequest): void {
    if (!this.isDown) this.machine.interrupt(() => this.daemons.receive(link, transactionId, request));
  }

  /**
   * The way in for assumed calls. It answers at once, even while the server is down, with every right and no lease, and
   * counts as no request. Clients other than `link` are told of a change, but nothing waits for them.
   */
  assume<Name extends NfsProcedure>(request: NfsRequest<Name>, link?: ClientLink): Exclude<NfsReply<Name>, 'TRYLATER'> {
    this.machine.interrupt(() => {
      if (!modifies(request)) return;
      for (const file of filesOf(this.files, request)) this.daemons.leases.evictOthers(file, link, 'write');
    });
    return this.machine.runAtOnce(perform(this.files, request, 'assumed')) as Exclude<NfsReply<Name>, 'TRYLATER'>;
  }

  /** These four settle what a file from before boot is, as the vnode operations of the same names do, and cost nothing. */
  isKindOpen(file: NfsHandle): boolean {
    return this.files.find(file)?.vnode.isKindOpen ?? false;
  }

  useAsDirectory(file: NfsHandle): boolean {
    return this.files.find(file)?.vnode.useAsDirectory() ?? false;
  }

  useAsFile(file: NfsHandle, size: number): void {
    this.files.find(file)?.vnode.useAsFile(size);
  }

  /** If this is false, the file is as long as it is read, and its attributes give only the size so far. */
  isSizeKnown(file: NfsHandle): boolean {
    return this.files.find(file)?.vnode.inode.sizeKnown ?? true;
  }

  /** Whether any copy of a request for a change has succeeded. No real client could know, so only the replay acts on it. */
  wasDone(args: object): boolean {
    return this.daemons.changesDone.has(args);
  }

  /** Crashes the server at a time on the client's clock, unless it is down then. */
  crashAt(atNs: number): void {
    this.machine.interruptAt(atNs, () => this.crash());
  }

  /** Call this once the clients are unmounted. It describes whatever the server's kernel still holds. */
  shutDown(): string[] {
    return this.machine.shutDown(() => {
      this.daemons.stop();
      this.daemons.freeDaemons();
    });
  }

  /** The time for which the server is up is exponential, and counts from the end of its last recovery. */
  private scheduleCrash(afterNs: number): void {
    const { crashes, uptime } = this.options;
    if (this.crashes >= crashes) return;
    const atNs = afterNs + Math.ceil(-uptime * Math.log(1 - this.random.next()));
    this.machine.interruptAt(atNs, () => this.scheduleCrash(this.crash()));
  }

  /** Returns the time at which the server expects to serve every request again. */
  private crash(): number {
    const { daemons, kernel, options } = this;
    const { nowNs } = kernel.machine.clock;
    if (this.isDown) return nowNs + options.downtime;
    const upAtNs = nowNs + options.downtime;
    const leasesNs = Math.max(MAX_LEASE_NS, options.term) + CLOCK_SKEW_NS + options.slack;
    daemons.recoversAtNs = upAtNs + (daemons.leases.clients.size > 0 ? leasesNs : 0);
    daemons.stop();
    this.isDown = true;
    this.machine.interruptAt(upAtNs, () => {
      this.isDown = false;
    });
    if (++this.counts.crashes === 1) kernel.startDaemon('init', this.init());
    else kernel.cpu.wakeup(this);
    return daemons.recoversAtNs;
  }

  private *init(): Blocking<undefined> {
    for (;;) {
      yield* this.reboot();
      yield uninterruptibly(this, 'the next crash', Priority.Pause);
    }
  }

  /**
   * A change that a daemon had begun reaches the disk, and so do the delayed writes, which are only those of counts and
   * maps that fsck would repair. Then the caches are emptied.
   */
  private *reboot(): Blocking<void> {
    const { daemons, kernel } = this;
    const { buffers, machine } = kernel;
    while (daemons.working > 0) yield uninterruptibly(daemons.leases, 'the daemons to stop', Priority.Pause);
    for (kernel.fs.sync(); machine.disk.busy; kernel.fs.sync())
      yield uninterruptibly(buffers, 'the disk', Priority.Disk);
    this.files.dropCaches();
    buffers.freeAll();
    daemons.resume();
  }
}
