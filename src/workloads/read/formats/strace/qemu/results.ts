// Gives each result in a log of qemu to its call. A result has no pid, and follows whichever call was written last.

import {
  CHILD_RETURN,
  isExec,
  isExitCall,
  type QemuCall,
  type QemuEntry,
  type QemuResult,
  UNKNOWN_CALL,
} from './entries.ts';
import { Fit, fitOf, MAY_WAIT } from './fit.ts';

/** No more calls than this are kept as able to take a result, so that the search for each one is short. */
const MOST_OPEN_CALLS = 256;
/** A thread's call that has a result may be given another for this many entries. */
const THREAD_ENTRIES = 32;
/** How many results may be moved to make room for one, and how many moves are tried. */
const [MOST_MOVES, MOST_TRIES] = [4, 200];

/** A chain of results, each with the call that is to have it, and how much better they would fit in all. */
interface Plan {
  readonly moves: readonly (readonly [QemuResult, QemuCall])[];
  readonly gain: number;
}

/** Whether a call can have returned at this place. A process of one thread has returned before its next call. */
const isOpenAt = ({ at, next, isThreaded, result }: QemuCall, place: number): boolean =>
  at < place && (isThreaded ? !result || place - result.at < THREAD_ENTRIES : !next || next.at > place);

const awaitsResult = (call: QemuCall): boolean => !isExitCall(call) && !UNKNOWN_CALL.test(call.name);

function give(result: QemuResult, call: QemuCall): void {
  call.result = result;
  result.call = call;
}

class ResultMatcher {
  private open: QemuCall[] = [];
  private readonly firstCalls = new Map<number, QemuCall>();
  private readonly latestCalls = new Map<number, QemuCall>();
  /** The calls that a result fits, if there are several. */
  private readonly candidates = new Map<QemuResult, QemuCall[]>();
  private triesLeft = 0;

  constructor(private readonly entries: readonly QemuEntry[]) {
    for (const entry of entries)
      if (entry.kind === 'call' && entry.name !== CHILD_RETURN && !this.firstCalls.has(entry.pid))
        this.firstCalls.set(entry.pid, entry);
  }

  run(): void {
    for (const entry of this.entries) {
      if (entry.kind === 'call') this.begin(entry);
      else if (entry.kind === 'result') this.place(entry);
    }
    for (const [own, rivals] of this.candidates) for (const rival of rivals) this.noteIfExchangeable(own, rival);
  }

  private fit(call: QemuCall, result: QemuResult): number {
    return isOpenAt(call, result.at) ? fitOf(call, result, this.firstCalls) : Fit.Impossible;
  }

  private begin(call: QemuCall): void {
    this.latestCalls.set(call.pid, call);
    // After an exec that failed, the process goes on.
    if (!awaitsResult(call) || (isExec(call) && !call.next) || this.open.push(call) <= MOST_OPEN_CALLS) return;
    const isLast = ({ next }: QemuCall): boolean => next === undefined;
    this.open.splice(Math.max(0, this.open.findIndex(isLast)), 1);
  }

  /** The place at which the call's process next speaks. A process that has just had a result tends to speak soon. */
  private nextWordOf(call: QemuCall): number {
    const latest = call.name === CHILD_RETURN ? call : this.latestCalls.get(call.pid);
    return latest?.next?.at ?? this.entries.length;
  }

  private place(result: QemuResult): void {
    this.open = this.open.filter((call) => isOpenAt(call, result.at));
    const calls = this.open.filter((call) => this.fit(call, result) !== Fit.Impossible);
    // Among the threads of one process, a call that cannot wait comes before one that can, and then the latest.
    calls.sort(
      (a, b) =>
        this.nextWordOf(a) - this.nextWordOf(b) ||
        Number(MAY_WAIT.test(a.name)) - Number(MAY_WAIT.test(b.name)) ||
        b.at - a.at,
    );
    if (calls.length > 1) this.candidates.set(result, calls.slice(0, THREAD_ENTRIES));
    this.triesLeft = MOST_TRIES;
    for (const [each, call] of this.planFor(result, calls, [])?.moves ?? []) give(each, call);
  }

  /** Finds the best call for a result. One that has a result already will do if that result can go to another call. */
  private planFor(result: QemuResult, calls: readonly QemuCall[], taken: readonly QemuCall[]): Plan | undefined {
    let best: Plan | undefined;
    for (const call of [...calls.filter((each) => !each.result), ...calls.filter((each) => each.result)]) {
      if (best?.gain === Fit.Likely && taken.length === 0) break;
      const old = call.result;
      if (taken.includes(call) || (old && (taken.length === MOST_MOVES || --this.triesLeft < 0))) continue;
      const rest = old && this.planFor(old, this.candidates.get(old) ?? [], [...taken, call]);
      const gain = this.fit(call, result) + (old ? (rest?.gain ?? -Fit.Likely * MOST_MOVES) - this.fit(call, old) : 0);
      if (gain > (best?.gain ?? 0)) best = { moves: [[result, call], ...(rest?.moves ?? [])], gain };
    }
    return best;
  }

  /** If two calls could as well have had each other's results, both are guesses. */
  private noteIfExchangeable(own: QemuResult, rival: QemuCall): void {
    const [{ call }, other] = [own, rival.result];
    if (!call || !other || (own.value === other.value && own.errno === other.errno)) return;
    const [first, second] = [this.fit(call, other), this.fit(rival, own)];
    if (first && second && first + second >= this.fit(call, own) + this.fit(rival, other))
      call.isGuessed = rival.isGuessed = true;
    // A longer chain of exchanges may exist, and a read that seems to have returned may still have been waiting.
    if (rival.name.startsWith('read') && !rival.isThreaded && other.at < own.at && this.candidates.has(other))
      rival.isGuessed = true;
  }
}

export function matchResults(entries: readonly QemuEntry[]): void {
  new ResultMatcher(entries).run();
  if (entries.some((entry) => entry.kind === 'call' && entry.name === CHILD_RETURN)) return;
  // With one writer, a result that fits no call belongs to the one before it all the same. The replay will judge it.
  for (const result of entries) {
    const call = entries[result.at - 1];
    if (result.kind === 'result' && !result.call && call?.kind === 'call' && !call.result && awaitsResult(call))
      if (!isExec(call) || result.errno) give(result, call);
  }
}
