import { binarySearch } from '../../../base/binary-search.ts';
import { SECOND } from '../../../base/units.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import { errorOf } from '../../trace/step.ts';
import { type Cause, UnsettledReadiness } from '../descriptors/readiness.ts';
import { type CallNode, chain } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { counterOf, recordAsEventRead } from './eventfds.ts';
import { OUTSIDE } from './waits.ts';

/** A timer on a clock that the log never shows is taken to be this far off, if nothing saw it expire. */
const UNSEEN_NS = 86_400 * SECOND;

/** One call of timerfd_settime. */
interface Setting {
  readonly node: CallNode;
  readonly call: TracedCall;
  /** When the first call returned that saw it expire, and whether that call began after it. */
  seenNs?: number;
  isSeenSurely?: boolean;
}

/** A call that changes the count of expirations, with the setting that is in force after it. */
interface Change {
  readonly node: CallNode;
  readonly setting: Setting | undefined;
}

const isSetting = ({ call }: CallNode): boolean => call?.op === 'timerfdset';
/** A setting counts from the start of its call, and a read from its return. */
const placeOf = (node: CallNode): number => (isSetting(node) ? node.index + 0.5 : node.exitIndex);
const isArmed = (setting: Setting | undefined): boolean => !!(setting?.call.durationNs || setting?.call.deadlineNs);

/** Whether a call that overlapped a setting must have seen an earlier one expire. */
const comesTooLate = (setting: Setting, node: CallNode): boolean =>
  node.overlaps(setting.node) &&
  (!isArmed(setting) || setting.node.entryNs + (setting.call.durationNs ?? 0) > node.exitNs);

/** One timerfd, as the log shows it. */
export class TracedTimerfd extends UnsettledReadiness {
  /** Its reads, and the calls that set it or ask for its setting. */
  readonly calls: CallNode[] = [];
  readonly settings: Setting[] = [];
  private readonly changes: Change[] = [];

  /** `mayHideSettings` says that the log may lack calls that set it. */
  constructor(
    readonly clock: string,
    private readonly mayHideSettings: boolean,
  ) {
    super();
  }

  causeAt(node: CallNode): Cause {
    const { changes } = this;
    const count = binarySearch(0, changes.length, (at) => placeOf(changes[at].node) > node.exitIndex);
    const [before, after]: (Change | undefined)[] = [changes[count - 1], changes[count]];
    const setting = before?.setting;
    const canExpire = this.canExpireAfter(before);
    if ((setting && comesTooLate(setting, node)) || (after && after.node.index < node.exitIndex)) return OUTSIDE;
    if (!canExpire) return node.overlaps(before?.node) ? OUTSIDE : { kind: 'ask' };
    this.noteSeen(setting as Setting, node);
    return { kind: 'await', before: before.node, after: after?.node };
  }

  link(): void {
    const { changes } = this;
    const calls = this.calls.sort((a, b) => placeOf(a) - placeOf(b));
    let setting: Setting | undefined;
    for (const node of calls) {
      const call = node.call as TracedCall;
      if (isSetting(node)) {
        setting = { node, call };
        this.settings.push(setting);
        changes.push({ node, setting });
      } else if (call.op === 'read') this.linkRead(node, call, setting);
    }
    chain(calls.filter(({ call }) => call?.op !== 'other'));
  }

  private canExpireAfter(change: Change | undefined): boolean {
    return isArmed(change?.setting) && (change?.node === change?.setting?.node || !!change?.setting?.call.intervalNs);
  }

  private noteSeen(setting: Setting, node: CallNode): void {
    if (setting.seenNs !== undefined && !(node.exitNs < setting.seenNs)) return;
    setting.seenNs = node.exitNs;
    setting.isSeenSurely = !node.overlaps(setting.node);
  }

  /** A read waits for as many expirations as it got, and takes no more, so that every schedule does the same work. */
  private linkRead(node: CallNode, call: TracedCall, setting: Setting | undefined): void {
    const canExpire = this.canExpireAfter(this.changes.at(-1));
    if (!errorOf(call) && ((setting && comesTooLate(setting, node)) || (!canExpire && this.mayHideSettings))) {
      node.leaveUnmodelled();
      return;
    }
    recordAsEventRead(node, ANY_SUCCESS);
    node.timing = 'cause';
    if (!canExpire) node.revise({ flags: MSG_DONTWAIT });
    else if (errorOf(call)) {
      // Whether the timer has expired by now depends on how fast the program has run.
      node.revise({ count: 0, flags: MSG_DONTWAIT });
      node.leaveResultOutside();
    } else {
      const isPeriodic = !!setting?.call.intervalNs;
      node.revise({ count: isPeriodic ? counterOf(node) || 1 : undefined, flags: MSG_WAITALL });
      if (isPeriodic) node.markSeeded();
      this.noteSeen(setting as Setting, node);
      this.changes.push({ node, setting });
    }
  }
}

/**
 * Turns absolute times into durations. A log does not show the program's clocks, but a timer expires no later than it
 * is seen to. So the timer that was seen soonest after its time tells best how far a clock is from the log's.
 */
export function resolveDeadlines(timers: readonly TracedTimerfd[]): void {
  const absolute = timers.flatMap(({ clock, settings }) =>
    settings.flatMap((setting) => (setting.call.deadlineNs ? [{ clock, ...setting }] : [])),
  );
  const offsets = new Map<string, number>();
  for (const { clock, call, seenNs = Number.NaN, isSeenSurely } of absolute) {
    const offsetNs = seenNs - (call.deadlineNs as number);
    if (isSeenSurely && offsetNs < (offsets.get(clock) ?? Number.POSITIVE_INFINITY)) offsets.set(clock, offsetNs);
  }
  for (const { clock, node, call, seenNs } of absolute) {
    const dueNs = (call.deadlineNs as number) + (offsets.get(clock) ?? Number.POSITIVE_INFINITY);
    const leftNs = Math.min(dueNs, seenNs ?? dueNs, node.entryNs + UNSEEN_NS) - node.entryNs;
    node.revise({ durationNs: Math.max(1, Math.round(leftNs)) || (seenNs === undefined ? UNSEEN_NS : 1) });
  }
}
