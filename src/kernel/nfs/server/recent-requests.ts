// The cache of recent requests, which keeps a retransmission from being done twice.

import type { Structure } from '../../malloc/structures.ts';
import type { NfsReply } from '../protocol.ts';

/** The size of 4.4BSD's cache (NFSRVCACHESIZ). */
export const RECENT_REQUESTS = 256;

/** A key names a client and one of its transactions. */
export class RecentRequests {
  /** Both hold the address of each entry. A request that is in progress is never dropped to make room. */
  private readonly inProgress = new Map<string, number>();
  private readonly done = new Map<string, { readonly address: number; readonly reply: NfsReply | undefined }>();

  constructor(private readonly memory: Structure) {}

  /** Returns `new` if the request must be done, which is then in progress until `finish`. */
  begin(key: string): 'new' | 'in progress' | { readonly reply: NfsReply } {
    if (this.inProgress.has(key)) return 'in progress';
    const entry = this.done.get(key);
    this.done.delete(key);
    if (entry?.reply !== undefined) {
      this.done.set(key, entry);
      return { reply: entry.reply };
    }
    this.inProgress.set(key, entry?.address ?? this.takeEntry());
    return 'new';
  }

  /** Without a `reply` to keep, a retransmission will be done again. */
  finish(key: string, reply: NfsReply | undefined): void {
    this.done.set(key, { address: this.inProgress.get(key) as number, reply });
    this.inProgress.delete(key);
  }

  clear(): void {
    const addresses = [...this.inProgress.values(), ...Array.from(this.done.values(), ({ address }) => address)];
    for (const address of addresses) if (address !== 0) this.memory.free(address);
    this.inProgress.clear();
    this.done.clear();
  }

  private takeEntry(): number {
    const [oldest] = this.done;
    if (!oldest || this.done.size + this.inProgress.size < RECENT_REQUESTS) return this.memory.allocateNoWait();
    this.done.delete(oldest[0]);
    return oldest[1].address;
  }
}
