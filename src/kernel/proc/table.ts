import { IdMap } from '../common/id-map.ts';
import type { Thread } from './process.ts';

/** The threads of all namespaces, and the counts that limit the number of processes. */
export class ProcessTable {
  /** Every thread but the daemons, by its serial number. */
  readonly threads = new IdMap<Thread>();
  /** The slots that are in use or reserved: one for each process, and one for each thread after its first. */
  slots = 0;
  private lastSerial = 0;
  private readonly countByUser = new Map<number, number>();

  nextSerial(): number {
    return ++this.lastSerial;
  }

  /** The number of processes that have this real user id. */
  userCount(uid: number): number {
    return this.countByUser.get(uid) ?? 0;
  }

  /** This is 4.4BSD's chgproccnt. */
  changeUserCount(uid: number, change: number): void {
    this.countByUser.set(uid, this.userCount(uid) + change);
  }
}
