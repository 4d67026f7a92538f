// What a client and a server say to each other: NFS version 2 (RFC 1094), and the leases that 4.4BSD adds to it.

import type { Credentials } from '../common/credentials.ts';
import type { Errno } from '../common/syscall.ts';
import type { Listing } from '../fs/listing.ts';
import type { AttributeChanges, Attributes, NameUse, NewFile, VolumeStatus } from '../fs/operations.ts';

/** Names a file for as long as it exists. The generation tells it from a later file that gets the same inode. */
export interface NfsHandle {
  readonly inode: number;
  readonly generation: number;
}

/** Files hold no real bytes here. A range's stamp stands for them: it numbers the write call that they came from. */
export interface StampedRange {
  readonly offset: number;
  readonly bytes: number;
  readonly stamp: number;
}

export type LeaseKind = 'read' | 'write';

export interface NfsLease {
  readonly kind: LeaseKind;
  /** If this is false, the file is shared for writing, and every read and write must go to the server. */
  readonly mayCache: boolean;
  readonly durationNs: number;
  /** It grows with every change of the file. */
  readonly revision: number;
}

interface OnFile {
  readonly file: NfsHandle;
}

interface InDirectory {
  readonly directory: NfsHandle;
  readonly name: string;
}

interface WithAttributes {
  readonly attributes: Attributes;
  readonly lease?: NfsLease;
}

type Nothing = Record<string, never>;

/** The arguments and the results of each procedure. */
export interface Procedures {
  getattr: [OnFile, WithAttributes];
  setattr: [OnFile & { readonly changes: AttributeChanges }, WithAttributes];
  /** The use decides whether a name that nobody has yet looked up was there before boot. An absent name gives ENOENT. */
  lookup: [InDirectory & { readonly use?: NameUse }, OnFile & WithAttributes];
  readlink: [OnFile, { readonly target: string }];
  read: [
    OnFile & { readonly offset: number; readonly bytes: number },
    WithAttributes & { readonly bytes: number; readonly data: readonly StampedRange[] },
  ];
  /**
   * With `appends` the data goes to the end of the file, which is then the size in the reply. Set `writesThrough` if the
   * write call waits for this request: a recovering server takes only the writes that were delayed under a lease.
   */
  write: [
    OnFile & { readonly data: readonly StampedRange[]; readonly appends?: boolean; readonly writesThrough?: boolean },
    WithAttributes,
  ];
  create: [InDirectory & { readonly made: NewFile }, OnFile & WithAttributes];
  mkdir: [InDirectory & { readonly made: NewFile }, OnFile & WithAttributes];
  symlink: [InDirectory & { readonly made: NewFile }, OnFile & WithAttributes];
  remove: [InDirectory, Nothing];
  rmdir: [InDirectory, Nothing];
  rename: [{ readonly from: InDirectory; readonly to: InDirectory }, Nothing];
  link: [OnFile & { readonly to: InDirectory }, Nothing];
  /** It reads whole chunks of 512 bytes, and gives EINVAL for less than one. */
  readdir: [
    OnFile & { readonly offset: number; readonly bytes: number },
    WithAttributes & { readonly listing: Listing },
  ];
  statfs: [OnFile, { readonly status: VolumeStatus }];
  /** This is NQNFS's. `rights` is a sum of `Access` bits. */
  access: [OnFile & { readonly rights: number }, Nothing];
  getlease: [OnFile, WithAttributes];
  vacated: [OnFile, Nothing];
}

export type NfsProcedure = keyof Procedures;

export interface NfsRequest<Name extends NfsProcedure = NfsProcedure> {
  readonly procedure: Name;
  readonly args: Procedures[Name][0];
  readonly credentials: Credentials;
  /** The lease that the client asks for along with the call. */
  readonly wants?: LeaseKind;
}

export function namesIn({ args }: NfsRequest): InDirectory[] {
  if ('from' in args) return [args.from, args.to];
  if ('to' in args) return [args.to];
  return 'directory' in args ? [args] : [];
}

/** TRYLATER comes from a server that has restarted, until every lease from before its crash has expired. */
export type NfsReply<Name extends NfsProcedure = NfsProcedure> = Procedures[Name][1] | Errno | 'TRYLATER';

/** How a server reaches one client. */
export interface ClientLink {
  reply(transactionId: number, reply: NfsReply): void;
  /**
   * Asks the client to give up its lease on a file. It must answer with `vacated` even if it has none, and may hear this
   * twice. The notice can overtake the reply that grants the lease, so a lease is void if its request was first sent
   * before the notice came.
   */
  evict(file: NfsHandle): void;
}
