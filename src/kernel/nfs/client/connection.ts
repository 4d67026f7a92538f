// What the files of one NFS mount share to reach their server.

import { type Credentials, ROOT_CREDENTIALS } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { Errno } from '../../common/syscall.ts';
import type { FsHost } from '../../fs/file-system.ts';
import type { FileCaller } from '../../fs/operations.ts';
import { type LeaseKind, type NfsHandle, type NfsProcedure, namesIn, type Procedures } from '../protocol.ts';
import type { RpcClient, RpcResult } from '../rpc/rpc-client.ts';
import type { StaleReadJudge } from '../rpc/stale-reads.ts';
import type { NfsServer } from '../server/server.ts';
import { BiodPool } from './daemons.ts';

/** The way to the server's files for what only sets up the state that a workload began with. It takes no time. */
export type DirectAccess = Pick<
  NfsServer,
  'assume' | 'isKindOpen' | 'useAsDirectory' | 'useAsFile' | 'isSizeKnown' | 'isDown' | 'wasDone'
>;

/** Hears of every read and write call, and numbers the writes. */
export type DataObserver = Pick<StaleReadJudge, 'nextStamp' | 'wrote' | 'truncating' | 'beginRead' | 'endRead'>;

/** Whom a request is made for. An assumed one goes straight to the server's files. */
export interface Requester {
  readonly credentials: Credentials;
  readonly assumed?: boolean;
}

export const requesterOf = ({ process, assumed }: FileCaller): Requester => ({
  credentials: process.credentials,
  assumed,
});

/** When a request was sent. */
export interface Sending {
  readonly sequence: number;
  readonly atNs: number;
  readonly isAssumed: boolean;
}

export class ServerConnection {
  readonly usesLeases = this.rpc.options.leases === 'on';
  /** These read ahead and write behind. */
  readonly biods = new BiodPool(this.host, 'nfsiod', this.rpc.options.biods);
  /** This renews leases, and removes the files that were in use when they lost their names. */
  readonly helper = new BiodPool(this.host, 'mount_nfs', 1);
  /** The names whose last change was made, but failed when it was sent again. A new lookup of one takes it out. */
  readonly failedRepeats = new Map<string, Errno>();
  private sequence = 0;

  constructor(
    readonly host: FsHost,
    readonly rpc: RpcClient,
    readonly direct: DirectAccess,
    readonly observer: DataObserver,
  ) {}

  /** Numbers what happens on this client in order, which its time cannot do on a machine that takes none. */
  nextSequence(): number {
    return ++this.sequence;
  }

  beginRequest({ assumed = false }: Requester): Sending {
    return { sequence: this.nextSequence(), atNs: this.host.machine.clock.nowNs, isAssumed: assumed };
  }

  /** `wants` is the lease to ask for along with the call, if leases are in use. */
  *call<Name extends NfsProcedure>(
    procedure: Name,
    args: Procedures[Name][0],
    { credentials, assumed }: Requester,
    wants?: LeaseKind,
  ): Blocking<RpcResult<Name>> {
    if (assumed) return this.direct.assume({ procedure, args, credentials }, this.rpc);
    const request = { procedure, args, credentials, wants: this.usesLeases ? wants : undefined };
    const reply = yield* this.rpc.call(request);
    if ((reply === 'EEXIST' || reply === 'ENOENT') && this.direct.wasDone(args))
      for (const { name } of namesIn(request)) this.failedRepeats.set(name, reply as Errno);
    return reply;
  }

  vacate(file: NfsHandle): void {
    this.rpc.send({ procedure: 'vacated', args: { file }, credentials: ROOT_CREDENTIALS });
  }

  /** Sleeps while another process has a request under way. A signal ends this if it would end that request. */
  *wait(channel: object, reason: string): Blocking<0 | 'EINTR'> {
    return (yield* this.rpc.sleep(channel, reason)) ? 'EINTR' : 0;
  }
}
