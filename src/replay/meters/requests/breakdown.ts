// Splits the time of a set of requests into parts that add up. Until the last byte of its reply is written, a request's
// time goes by what the server was doing, and after that by what the client was doing.

import { type CpuHolder, REQUEST_PARTS, type RequestPart, type RequestTimeRow } from '../../../results/requests.ts';
import { OTHERS } from '../lanes.ts';
import type { AnsweredRequest } from './connection.ts';
import { type Party, type Schedule, State } from './schedule.ts';
import { ORIGIN, Spans } from './segments.ts';

/** Further holders of a CPU are summed together. */
const MAX_HOLDERS = 5;

type Span = readonly [segment: number, fromNs: number, toNs: number];

/** A proxy is both a client and a server, and counts as a server. */
const roleOf = ({ isClient, isServer }: Party): CpuHolder['role'] =>
  isServer ? 'server' : isClient ? 'client' : undefined;

/** Sums the nanoseconds that the spans spent in each state, and those of their waits for a CPU by who had it. */
function sumSpans({ threads, turns, lastTurns, parties }: Schedule, spans: readonly Span[]) {
  const stateNs = [0, 0, 0, 0];
  const heldNs = new Float64Array(parties.length);
  const waits = new Spans(turns, (party, fromNs, toNs, times) => {
    heldNs[party] += times * (toNs - fromNs);
  });
  const all = new Spans(threads, (label, fromNs, toNs, times) => {
    stateNs[Math.min(label, State.Queued)] += times * (toNs - fromNs);
    if (label >= State.Queued) waits.add(lastTurns[label - State.Queued] ?? ORIGIN, fromNs, toNs, times);
  });
  for (const span of spans) all.add(...span);
  all.finish();
  waits.finish();
  return { stateNs, heldNs };
}

function holdersOf(parties: readonly Party[], heldNs: Float64Array, meanUs: (ns: number) => number): CpuHolder[] {
  const sums = new Map<string, { command: string; role: CpuHolder['role']; ns: number }>();
  for (const party of parties) {
    const role = roleOf(party);
    const key = `${role} ${party.name}`;
    const ns = heldNs[party.index];
    if (ns > 0) sums.set(key, { command: party.name, role, ns: ns + (sums.get(key)?.ns ?? 0) });
  }
  const sorted = [...sums.values()].sort((a, b) => b.ns - a.ns);
  const restNs = sorted.splice(MAX_HOLDERS).reduce((sum, { ns }) => sum + ns, 0);
  if (restNs > 0) sorted.push({ command: OTHERS, role: undefined, ns: restNs });
  return sorted.map(({ command, role, ns }) => ({ command, ...(role && { role }), us: meanUs(ns) }));
}

/** Gives the mean time that these requests spent in each part. */
export function breakDown(schedule: Schedule, requests: readonly AnsweredRequest[]): Omit<RequestTimeRow, 'group'> {
  const serverSpans = requests.map(({ sentNs, reply: { written } }): Span => [written.segment, sentNs, written.ns]);
  const clientSpans = requests.map(({ reply, read }): Span => [read.segment, reply.written.ns, read.ns]);
  const [server, client] = [serverSpans, clientSpans].map((spans) => sumSpans(schedule, spans));
  // Threads that work on a request side by side may spend more on it than lies along its one chain.
  const ownNs = requests.reduce(
    (sum, { reply }, index) => sum + Math.min(reply.ownNs, schedule.runningNs(...serverSpans[index])),
    0,
  );
  const partNs: Record<RequestPart, number> = {
    serverQueuedUs: server.stateNs[State.Queued],
    serverOwnUs: ownNs,
    serverOtherUs: server.stateNs[State.Running] - ownNs,
    serverBlockedUs: server.stateNs[State.Blocked],
    serverAsleepUs: server.stateNs[State.Asleep],
    clientQueuedUs: client.stateNs[State.Queued],
    clientOtherUs: client.stateNs[State.Running] + client.stateNs[State.Blocked] + client.stateNs[State.Asleep],
  };
  const meanUs = (ns: number): number => ns / requests.length / 1000;
  return {
    requests: requests.length,
    ...(Object.fromEntries(REQUEST_PARTS.map((part) => [part, meanUs(partNs[part])])) as typeof partNs),
    aheadOfServer: holdersOf(schedule.parties, server.heldNs, meanUs),
    aheadOfClient: holdersOf(schedule.parties, client.heldNs, meanUs),
  };
}
