// Joins the parts of NFS: one server, and for each mount a transport and a client.

import { Random } from '../machine/random.ts';
import { getOrCreate } from './common/get-or-create.ts';
import { ALL_SIGNALS, SIG, sigmask } from './common/signals.ts';
import type { Blocking, Sleep } from './common/sleep.ts';
import type { Mount } from './fs/vnode.ts';
import type { Volume } from './fs/volume.ts';
import { NfsMount } from './nfs/client/mount.ts';
import type { NfsOptions } from './nfs/options.ts';
import { RpcCounts } from './nfs/rpc/counts.ts';
import { RpcClient, type RpcContext } from './nfs/rpc/rpc-client.ts';
import { StaleReadJudge } from './nfs/rpc/stale-reads.ts';
import type { NfsServer } from './nfs/server/server.ts';
import type { NfsService } from './nfs/service.ts';
import { bootNfsServer } from './nfs-server.ts';
import { issignal } from './signal/deliver.ts';
import type { Subsystems } from './subsystems.ts';

/** Only these end a wait on an interruptible mount. This is NFSINT_SIGMASK. */
const TERMINATION_SIGNALS = [SIG.INT, SIG.TERM, SIG.KILL, SIG.HUP, SIG.QUIT].reduce(
  (set, each) => set | sigmask(each),
  0,
);

export class NfsSite implements NfsService, RpcContext {
  readonly server: NfsServer;
  readonly counts = new RpcCounts();
  readonly judge = new StaleReadJudge();
  /** Losses have a stream of their own, so that they do not change the times of the crashes. */
  readonly random = new Random(~this.host.seed);
  leaks: readonly string[] = [];
  private readonly clients: RpcClient[] = [];
  private readonly mounts: NfsMount[] = [];
  private readonly exportsByNamespace = new Map<object, Map<string, object>>();

  /** If the server `holdsAllFiles`, it is the run's filestore, whose policy then lays out its disk. */
  constructor(
    private readonly host: Subsystems,
    readonly options: NfsOptions,
    readonly holdsAllFiles: boolean,
  ) {
    const { createFilestore, ...disk } = host.fs.config;
    this.server = bootNfsServer(host, { ...disk, ...(holdsAllFiles && { createFilestore }) }, options);
  }

  get hasMounted(): boolean {
    return this.clients.length > 0;
  }

  /** If so, a read may have been stale without the judge's seeing it. */
  get hasSharedPages(): boolean {
    return this.mounts.some(({ hasSharedPages }) => hasSharedPages);
  }

  get isHung(): boolean {
    return this.clients.some(({ isHung }) => isHung);
  }

  mount(options: NfsOptions, shape: Volume, namespace: object = {}, name = ''): Mount {
    const { host, server } = this;
    const exports = getOrCreate(this.exportsByNamespace, namespace, () => new Map());
    const root = server.mount(
      getOrCreate(exports, name, () => ({})),
      shape,
    );
    const rpc = new RpcClient(host.net, server, options, this);
    server.restrict(rpc, { mapsRoot: options.root === 'nobody', readOnly: options.export === 'ro' });
    this.clients.push(rpc);
    host.fs.makeRoomFor(this.clients.filter(({ isClosed }) => !isClosed).length);
    const mount = new NfsMount(host.fs, { rpc, server, root, observer: this.judge });
    this.mounts.push(mount);
    return mount;
  }

  /** A process that is already exiting waits as on a hard mount, or it could never write what it has left. */
  *sleepUnlessTerminated(sleep: Sleep): Blocking<boolean> {
    const thread = this.host.currentThread;
    if (thread.exiting || thread.daemon) {
      yield sleep;
      return false;
    }
    const { signals } = thread;
    const { mask } = signals;
    signals.mask |= ALL_SIGNALS & ~TERMINATION_SIGNALS;
    yield { ...sleep, interruptible: true };
    const isTerminated = thread.exiting || issignal(this.host, thread) !== 0;
    signals.mask = mask;
    thread.ast = true;
    return isTerminated;
  }

  abandonDeadServer(isUnreachable = false): void {
    if (this.server.isGone || isUnreachable) for (const client of this.clients) client.close();
  }

  shutDown(): void {
    this.leaks = this.server.shutDown().map((leak) => `${leak} on the NFS server`);
  }
}

/** Gives the site of a run that has used NFS. */
export const nfsSiteOf = ({ nfs }: Subsystems): NfsSite | undefined => (nfs instanceof NfsSite ? nfs : undefined);

/** Gives the server's kernel if that has the run's files on its disk. */
export function fileServerOf(kernel: Subsystems): NfsServer['kernel'] | undefined {
  const site = nfsSiteOf(kernel);
  return site?.holdsAllFiles ? site.server.kernel : undefined;
}
