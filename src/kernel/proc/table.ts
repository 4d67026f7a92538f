import { IdMap } from '../common/id-map.ts';
import { Failures } from '../failures.ts';
import type { ProcessGroup } from './groups.ts';
import type { Process } from './process.ts';
import type { Thread } from './thread.ts';

/** The processes, threads and groups of one workload, by their ids. Workloads that run together each have their own. */
export class Namespace {
  /** Zombies included. */
  readonly processes = new IdMap<Process>();
  readonly threads = new IdMap<Thread>();
  readonly groups = new IdMap<ProcessGroup>();
  readonly failures = new Failures();
  /** The workload has said that it is over, though it has processes left. */
  halted = false;
  private lastId = 1;

  constructor(readonly index = 0) {}

  /** The process that an id names; zero is the caller's. */
  find(id: number, caller: Process): Process | undefined {
    return id === 0 ? caller : (this.processes.get(id) ?? this.threads.get(id)?.process);
  }

  /** The group that an id names; zero is the caller's. */
  findGroup(id: number, caller: Process): ProcessGroup | undefined {
    return id === 0 ? caller.group : this.groups.get(id);
  }

  /** An id that nothing has, for a caller that does not bring one. */
  newId(): number {
    do this.lastId++;
    while (this.processes.has(this.lastId) || this.threads.has(this.lastId) || this.groups.has(this.lastId));
    return this.lastId;
  }
}

/** What limits the number of processes. */
export class ProcessTable {
  /** Every thread of every workload, by its serial number. */
  readonly threads = new IdMap<Thread>();
  /** The serial number of the latest. */
  lastSerial = 0;
  /** Slots in use or promised: one for each process, and for each further thread. */
  slots = 0;
  private readonly countByUser = new Map<number, number>();

  /** Changes, and gives, the number of processes that a real user id has: chgproccnt. */
  countForUser(uid: number, change: number): number {
    const count = (this.countByUser.get(uid) ?? 0) + change;
    this.countByUser.set(uid, count);
    return count;
  }
}
