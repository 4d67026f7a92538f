// What each request means for the leases on its files.

import type { ClientLink, LeaseKind, NfsReply, NfsRequest } from '../protocol.ts';
import type { ServedFile, ServedFiles } from './files.ts';
import type { Leases } from './leases.ts';
import { filesOf, modifies } from './request.ts';

/** A request, and who sent it under which number. */
export interface Transaction {
  readonly link: ClientLink;
  readonly transactionId: number;
  readonly request: NfsRequest;
}

const isWrite = (request: NfsRequest): request is NfsRequest<'write'> => request.procedure === 'write';

export class Sharing {
  constructor(
    private readonly files: ServedFiles,
    private readonly leases: Leases,
  ) {}

  /** Whether it is a write that its client had delayed under a lease. */
  isPush({ link, request }: Transaction): boolean {
    return isWrite(request) && !request.args.writesThrough && this.leases.clients.has(link);
  }

  /** For a write to a file that exists, prolongs the client's write lease, and returns whether it has one. */
  noteWrite({ link, request }: Transaction): boolean | undefined {
    const file = isWrite(request) ? this.files.find(request.args.file) : undefined;
    return file && this.leases.noteWrite(file, link);
  }

  vacate({ link, request, transactionId }: Transaction): void {
    for (const file of filesOf(this.files, request)) this.leases.vacate(file, link, transactionId);
  }

  /**
   * Returns whether the request must wait for an eviction, after which `retry` is called. Without `retry` the request is
   * a retransmission, and so the notices are sent again.
   */
  evictOthers({ link, request }: Transaction, retry?: () => void): boolean {
    const files = filesOf(this.files, request);
    const leased = request.procedure === 'lookup' ? files[1] : files[0];
    const wantsToWrite = (file: ServedFile) =>
      request.wants === 'write' && file === leased && file.vnode.kind === 'file';
    let waits = false;
    for (const file of files) {
      const use: LeaseKind = modifies(request) || wantsToWrite(file) ? 'write' : 'read';
      if (this.leases.evictOthers(file, link, use, waits ? undefined : retry, !retry)) waits = true;
    }
    return waits;
  }

  /** Returns the function to call when the request has been done. */
  begin({ link, request }: Transaction): (() => void) | undefined {
    return modifies(request) ? this.leases.beginChange(link, filesOf(this.files, request)) : undefined;
  }

  /** Adds the lease that was asked for, which is on the file whose attributes the reply has. */
  withLease({ link, request, transactionId }: Transaction, reply: NfsReply): NfsReply {
    const wanted = request.wants ?? (request.procedure === 'getlease' ? 'read' : undefined);
    if (!wanted || typeof reply === 'string' || !('attributes' in reply)) return reply;
    const file = 'file' in reply ? this.files.find(reply.file) : filesOf(this.files, request)[0];
    return file ? ({ ...reply, lease: this.leases.grant(file, link, wanted, transactionId) } as NfsReply) : reply;
  }
}
