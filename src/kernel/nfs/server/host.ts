// What the NFS server needs of the machine that it runs on, and what it counts.

import type { Machine } from '../../../machine/machine.ts';
import type { BufferCache } from '../../buffer/cache.ts';
import type { Blocking, Cpu } from '../../common/sleep.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import type { Structures } from '../../malloc/structures.ts';
import type { Network } from '../../net/network.ts';
import type { Callouts } from '../../time/callouts.ts';

/** The server's own kernel. */
export interface ServerKernel {
  readonly machine: Machine;
  readonly cpu: Cpu & { readonly idleNs: number };
  readonly callouts: Callouts;
  readonly structures: Structures;
  readonly buffers: BufferCache;
  readonly fs: FileSystem;
  readonly net: Network;
  startDaemon(command: string, body: Blocking<undefined>): void;
}

/** The server's machine, which is a device of the client's machine and has a clock of its own. */
export interface ServerMachine {
  readonly kernel: ServerKernel;
  /**
   * Runs the machine up to the client's present time, and then `action` as an interrupt. It goes on by itself
   * afterwards, and keeps the client's run alive, for as long as `isBusy` says.
   */
  interrupt(action: () => void): void;
  isBusy: () => boolean;
  /** Runs `action` on the client's machine, when its clock reaches the server's present time. */
  toClient(action: () => void): void;
  /** Calls `interrupt` at a time on the client's clock. No run waits for it. */
  interruptAt(atNs: number, action: () => void): void;
  /** Runs kernel code to its end at once. If it must wait for the disk, the machine runs ahead of the client. */
  runAtOnce<Value>(call: Blocking<Value>): Value;
  /** Stops the machine for good, and describes what its kernel still holds. */
  shutDown(release: () => void): string[];
}

export class ServerCounts {
  /** The requests that arrived while the server was up, retransmissions among them. */
  requests = 0;
  /** The retransmissions that were dropped because the first copy was in progress, or answered with its reply. */
  inProgressHits = 0;
  repliesResent = 0;
  nonCachingLeases = 0;
  evictions = 0;
  /** The delayed writes that came after their lease had expired. Another client may have read the old data meanwhile. */
  lateWrites = 0;
  crashes = 0;
}
