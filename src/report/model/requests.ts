// Puts into words where the time of requests goes, and why it is shorter in one run than in another.

import { countOf } from '../../base/units.ts';
import {
  type CpuHolder,
  MIN_REQUESTS_FOR_P99,
  REQUEST_PARTS,
  type RequestGroup,
  type RequestPart,
  type RequestTimeRow,
  totalOfRequest,
} from '../../results/requests.ts';
import type { RunResult } from '../../results/result.ts';
import { listed } from '../markup.ts';
import { formatTime } from '../metric-text.ts';

/** A sentence names at most this many parts, and no part or holder of a CPU with less than this share. */
const MAX_NAMED = 3;
const LEAST_SHARE = 0.05;
/** With fewer requests than this, fewer than ten lie beyond the 99th percentile. */
const FIRM_P99_REQUESTS = 1000;

/** A saving is named with the part that takes most of it back, if that takes back this share or more. */
const LEAST_OFFSET = 0.2;

const RESIDUE_NOTE =
  "What is left of the tracer's cost and of the host's noise lengthens these times, most in the tail. Those under 0.1 ms may be several times too long.";
const KEPT_NOTE =
  "None of the tracer's cost was taken out of these times, and it can make a short request ten times as long.";
const BATCHES_NOTE =
  'The replay keeps the batches of the recording: a thread waits for all that one epoll_wait, poll or read gave it. That can hold a request back, and makes schedulers look alike.';

export const PART_WORDS: Readonly<Record<RequestPart, string>> = {
  serverQueuedUs: 'server waiting for a CPU',
  serverOwnUs: 'server running for this request',
  serverOtherUs: 'server running for other work',
  serverBlockedUs: 'server waiting for another process',
  serverAsleepUs: 'server waiting for a timer or I/O',
  clientQueuedUs: 'client waiting for a CPU',
  clientOtherUs: 'client running or asleep',
};

export const GROUP_WORDS: Readonly<Record<RequestGroup, string>> = {
  all: 'all requests',
  median: 'the requests around the median',
  p99: 'the requests around the 99th percentile',
  tail: 'the slowest 1%',
};

export const timesOf = ({ tables }: RunResult, group: RequestGroup): RequestTimeRow | undefined =>
  tables.requestTimes?.find((row) => row.group === group);

export const nameOfHolder = ({ command, role }: CpuHolder): string => (role ? `${command} (${role})` : command);

const holdersIn = (row: RequestTimeRow, part: RequestPart): readonly CpuHolder[] =>
  part === 'serverQueuedUs' ? row.aheadOfServer : part === 'clientQueuedUs' ? row.aheadOfClient : [];

/** Names the fewest holders that had the CPU for most of a wait, as in " behind gzip". */
function behind(holders: readonly CpuHolder[]): string {
  const sorted = holders.filter(({ us }) => us > 0).sort((a, b) => b.us - a.us);
  const totalUs = sorted.reduce((sum, { us }) => sum + us, 0);
  if (sorted.length === 0) return '';
  const named = sorted.slice(0, sorted[0].us > totalUs / 2 ? 1 : 2);
  const share = named.reduce((sum, { us }) => sum + us, 0) / totalUs;
  const how = share >= 1 - LEAST_SHARE ? '' : share > 0.5 ? ' mostly' : ' partly';
  return `${how} behind ${named.map(nameOfHolder).join(' and ')}`;
}

/** For example: "4.2 ms, of which 81% is the server waiting for a CPU behind gzip and 12% is the client running or asleep". */
export function timeSentence(row: RequestTimeRow): string {
  const totalUs = totalOfRequest(row);
  const parts = REQUEST_PARTS.filter((part) => row[part] > 0 && row[part] >= LEAST_SHARE * totalUs)
    .sort((a, b) => row[b] - row[a])
    .slice(0, MAX_NAMED)
    .map(
      (part) => `${Math.round((100 * row[part]) / totalUs)}% is the ${PART_WORDS[part]}${behind(holdersIn(row, part))}`,
    );
  return `${formatTime(totalUs)}${parts.length > 0 ? `, of which ${listed(parts).join('')}` : ''}`;
}

/** Gives a function that names the part in which one run saves most over another, among the requests around `metric`. */
export const largestRequestSaving =
  (group: RequestGroup, metric: string) =>
  (winner: RunResult, loser: RunResult): string | undefined => {
    const [ours, theirs] = [timesOf(winner, group), timesOf(loser, group)];
    if (!ours || !theirs) return undefined;
    const savedUs = (part: RequestPart): number => theirs[part] - ours[part];
    const parts = REQUEST_PARTS.toSorted((a, b) => savedUs(b) - savedUs(a));
    const [part, worst] = [parts[0], parts[parts.length - 1]];
    if (totalOfRequest(theirs) <= totalOfRequest(ours)) return undefined;
    // The group then holds requests far slower than the figure, and their time does not explain it.
    if (savedUs(part) > loser.metrics[metric]) return undefined;
    const offset =
      -savedUs(worst) >= LEAST_OFFSET * savedUs(part)
        ? `, but ${formatTime(-savedUs(worst))} more with the ${PART_WORDS[worst]}`
        : '';
    const ourUs = new Map(holdersIn(ours, part).map((holder) => [nameOfHolder(holder), holder.us]));
    const savings = holdersIn(theirs, part).map((each) => ({
      ...each,
      us: each.us - (ourUs.get(nameOfHolder(each)) ?? 0),
    }));
    return `${GROUP_WORDS[group]} spend ${formatTime(savedUs(part))} less with the ${PART_WORDS[part]}${behind(savings)}${offset}`;
  };

function sampleNote(requests: number): string | false {
  if (requests < MIN_REQUESTS_FOR_P99)
    return `A 99th percentile needs ${MIN_REQUESTS_FOR_P99} requests, and there ${requests === 1 ? 'is' : 'are'} only ${requests}.`;
  return (
    requests < FIRM_P99_REQUESTS &&
    `The 99th percentile is rough: only ${countOf(Math.floor(requests / 100), 'request')} of ${requests} took longer.`
  );
}

/** Returns the sentences that qualify the figures of these runs, which all have requests. */
export function requestNotes(runs: readonly RunResult[]): string[] {
  const notes = [
    sampleNote(Math.min(...runs.map(({ metrics }) => Math.round(metrics['net.requests'])))),
    runs.some(({ tables }) => (tables.services?.length ?? 0) > 1) &&
      'The figures for the whole workload mix the requests between several pairs of commands. A request through a proxy counts twice.',
    runs.some(({ tables }) => !tables.requestTimes) &&
      'A run had too many turns for the time of its requests to be split into parts.',
    runs[0].origin === 'recorded' &&
      `${runs.some(({ overhead }) => overhead) ? RESIDUE_NOTE : KEPT_NOTE} ${BATCHES_NOTE}`,
  ];
  return notes.filter((note) => note !== false);
}
