// One epoll queue, as the log shows it. An event shows only the word of data that the program gave with its
// registration, so the calls of epoll_ctl tell which descriptor it is for.

import { binarySearch } from '../../../base/binary-search.ts';
import { EPOLLET, EPOLLONESHOT } from '../../../kernel/event/epoll.ts';
import { EPOLLERR, EPOLLHUP, EPOLLIN, EPOLLOUT, EPOLLRDHUP } from '../../../kernel/event/poll.ts';
import { type Cause, UnsettledReadiness } from '../descriptors/readiness.ts';
import type { OpenObject } from '../descriptors/table.ts';
import { CallNode, type OrderNode, type TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { OUTSIDE, type WaitLinker, type Watch } from './waits.ts';

/** How many of the latest registrations with the same data are tried for each event. */
const CANDIDATES = 32;
/** What a queue did not report is only checked while it has no more descriptors than this. */
const MAX_QUIET = 16;

/** A registration, from one add or mod until the next change. */
export interface TracedRegistration {
  /** The call that made it. For one that is only a guess, this is the place at which it is assumed. */
  readonly node: OrderNode;
  readonly fd: number;
  readonly object: OpenObject | undefined;
  readonly flags: number;
  /** The mod or the del that ended it. */
  next?: CallNode;
  /** The latest wait that reported it, among those that have been linked. */
  lastReport?: CallNode;
}

export interface QueueWait {
  readonly node: CallNode;
  /** What the queue watched when the call began, unless that was too much. */
  readonly registrations: readonly TracedRegistration[] | undefined;
}

/** The events of one wait. */
interface Matches {
  /** Their `events` have one bit for all kinds of hang-up. */
  readonly known: { readonly registration: TracedRegistration; readonly events: number }[];
  /** How many have no known registration or no known kind, and how many of those have data that nobody registered. */
  unknown: number;
  strays: number;
}

const LIST_EVENTS = { reads: EPOLLIN, writes: EPOLLOUT, hangups: EPOLLHUP } as const;
const LISTS = Object.keys(LIST_EVENTS) as Watch['list'][];

export const watchesOf = ({ fd, object }: TracedRegistration, events: number): Watch[] =>
  LISTS.filter((list) => events & LIST_EVENTS[list]).map((list) => ({ fd, list, object }));

/** The places at which a registration ended: its next change, and the last close of its file. */
export const endsOf = ({ next, object }: TracedRegistration): OrderNode[] =>
  [next, object?.holders?.closedAt].filter((end) => end !== undefined);

const isBefore = (end: OrderNode | undefined, wait: CallNode): boolean =>
  end instanceof CallNode && end.exitIndex <= wait.index;

export const endedBefore = ({ next, object }: TracedRegistration, wait: CallNode): boolean =>
  isBefore(next, wait) || isBefore(object?.holders?.closedAt, wait);

export class TracedQueue extends UnsettledReadiness {
  readonly waits: QueueWait[] = [];
  /** The threads that change its registrations. */
  readonly controllers = new Set<TracedThread>();
  /** The latest call of epoll_ctl for each descriptor. */
  readonly lastControls = new Map<number, CallNode>();
  private readonly byFd = new Map<number, TracedRegistration>();
  private readonly byData = new Map<string, TracedRegistration[]>();
  private snapshot: readonly TracedRegistration[] | undefined = undefined;
  /** A log that no kernel wrote may show queues that watch each other. */
  private isExplaining = false;

  /** `hasUnknown` says that it may have registrations which the log does not show. */
  constructor(
    readonly hasUnknown: boolean,
    private readonly linker: WaitLinker,
  ) {
    super();
  }

  /** The registration that a descriptor has for this open file. */
  find(fd: number, object: OpenObject | undefined): TracedRegistration | undefined {
    const registration = this.byFd.get(fd);
    return registration?.object?.flagOrder === object?.flagOrder ? registration : undefined;
  }

  /** Whether a call of epoll_ctl gave this data to a registration that is still in force. */
  isGiven(data: string): boolean {
    const latest = this.byData.get(data)?.at(-1);
    return latest?.node instanceof CallNode && endsOf(latest).length === 0;
  }

  add(registration: TracedRegistration, data: string): void {
    this.byFd.set(registration.fd, registration);
    if (!this.byData.has(data)) this.byData.set(data, []);
    this.byData.get(data)?.push(registration);
    this.snapshot = undefined;
  }

  end(registration: TracedRegistration, node: CallNode): void {
    registration.next = node;
    this.byFd.delete(registration.fd);
    this.snapshot = undefined;
  }

  addWait(node: CallNode): void {
    if (this.byFd.size <= MAX_QUIET) this.snapshot ??= [...this.byFd.values()];
    this.waits.push({ node, registrations: this.snapshot });
  }

  /** Finds the registration of each event of a wait. */
  match(wait: CallNode): Matches {
    const matches: Matches = { known: [], unknown: 0, strays: 0 };
    const used = new Set<TracedRegistration>();
    for (const [data, bits] of (wait.call as TracedCall).events ?? []) {
      const events = (bits & (EPOLLIN | EPOLLOUT)) | (bits & (EPOLLHUP | EPOLLRDHUP | EPOLLERR) ? EPOLLHUP : 0);
      const all = this.byData.get(data) ?? [];
      const end = binarySearch(0, all.length, (at) => all[at].node.index >= wait.exitIndex);
      const registration = this.choose(all.slice(Math.max(0, end - CANDIDATES), end), used, wait, events);
      if (registration && events !== 0) {
        matches.known.push({ registration, events });
        used.add(registration);
      } else matches.unknown++;
      if (end === 0 && !this.hasUnknown) matches.strays++;
    }
    return matches;
  }

  /** A queue was readable because of one of the events that its next wait reported. */
  causeAt(node: CallNode): Cause {
    const { waits, linker } = this;
    const next = waits[binarySearch(0, waits.length, (at) => waits[at].node.index >= node.exitIndex)]?.node;
    if (!next || this.isExplaining) return OUTSIDE;
    this.isExplaining = true;
    const causes = this.match(next)
      .known.filter(({ registration }) => registration.node.index < node.exitIndex)
      .flatMap(({ registration, events }) =>
        watchesOf(registration, events).map((watch) => ({ registration, ...linker.explain(node, watch, false) })),
      );
    this.isExplaining = false;
    const { registration, cause } = causes.find((each) => each.cause.kind === 'await') ?? {};
    if (!registration || !cause) return OUTSIDE;
    // An edge may have been used up by an earlier wait, and a descriptor of the world outside is always ready.
    const stays = !(registration.flags & (EPOLLET | EPOLLONESHOT)) && next.thread === node.thread;
    return stays ? { ...cause, needsLast: true } : { kind: 'contested', last: cause.last };
  }

  /** Takes the latest registration that was in force. If several descriptors share the data, it takes a ready one. */
  private choose(candidates: TracedRegistration[], used: Set<TracedRegistration>, wait: CallNode, events: number) {
    const live = candidates.filter((each) => !endedBefore(each, wait) && !used.has(each));
    if (live.length === 0) return this.hasUnknown || candidates.length === CANDIDATES ? undefined : candidates.at(-1);
    if (live.every(({ fd }) => fd === live[0].fd)) return live.at(-1);
    const isReady = (watch: Watch): boolean => this.linker.explain(wait, watch, false).cause.kind === 'await';
    return live.findLast((each) => watchesOf(each, events).every(isReady));
  }
}
