// Turns the requests of a run into its metrics, tables and curve.

import { groupBy } from '../../../base/group-by.ts';
import type { MetricName } from '../../../results/metrics.ts';
import {
  type ConnectionRow,
  MIN_REQUESTS_FOR_P99,
  type RequestFigures,
  type RequestGroup,
  type ServiceRow,
} from '../../../results/requests.ts';
import type { RunResult } from '../../../results/result.ts';
import { CURVE_PERCENTS, rankOf } from '../histogram.ts';
import { OTHERS } from '../lanes.ts';
import { breakDown } from './breakdown.ts';
import { type AnsweredRequest, type Connection, latencyOf } from './connection.ts';
import type { RequestMeter } from './meter.ts';

/** The table of connections has this many of the busiest, and this many of the rest that had the slowest requests. */
const BUSIEST_CONNECTIONS = 90;
const SLOWEST_CONNECTIONS = 10;
/** Further pairs of commands share one row. */
const MAX_SERVICES = 12;

const fastestFirst = (connections: readonly Connection[]): AnsweredRequest[] =>
  connections.flatMap(({ answered }) => answered).sort((a, b) => latencyOf(a) - latencyOf(b));

const percentileUs = (sorted: readonly AnsweredRequest[], percent: number): number =>
  latencyOf(sorted[rankOf(percent, sorted.length) - 1]) / 1000;

function figuresOf(sorted: readonly AnsweredRequest[]): RequestFigures {
  return {
    requests: sorted.length,
    meanUs: sorted.reduce((sum, request) => sum + latencyOf(request), 0) / sorted.length / 1000,
    medianUs: percentileUs(sorted, 50),
    ...(sorted.length >= MIN_REQUESTS_FOR_P99 && { p99Us: percentileUs(sorted, 99) }),
    maxUs: percentileUs(sorted, 100),
  };
}

/** A connection's commands are those that read and wrote its first reply. */
const commandsOf = ({ answered: [{ read, reply }] }: Connection) => ({
  client: read.party.name,
  server: reply.written.party.name,
});

const countOf = (connections: readonly Connection[]): number =>
  connections.reduce((sum, { answered }) => sum + answered.length, 0);

function serviceTable(connections: readonly Connection[]): ServiceRow[] {
  const groups = groupBy(connections, (connection) => JSON.stringify(commandsOf(connection)))
    .map((group) => ({ commands: commandsOf(group[0]), group, count: countOf(group) }))
    .sort((a, b) => b.count - a.count);
  const rest = groups.splice(MAX_SERVICES).flatMap(({ group }) => group);
  if (rest.length > 0) groups.push({ commands: { client: OTHERS, server: OTHERS }, group: rest, count: 0 });
  return groups.map(({ commands, group }) => ({
    ...commands,
    connections: group.length,
    ...figuresOf(fastestFirst(group)),
  }));
}

function connectionRow(connection: Connection): ConnectionRow {
  const { copy, threadId, number } = connection;
  const id = `${threadId}/${number}${copy > 1 ? ` #${copy}` : ''}`;
  return { id, ...commandsOf(connection), ...figuresOf(fastestFirst([connection])) };
}

function connectionTable(busiestFirst: readonly Connection[]): ConnectionRow[] {
  const slowest = busiestFirst
    .slice(BUSIEST_CONNECTIONS)
    .map((connection) => ({
      connection,
      maxNs: connection.answered.reduce((most, each) => Math.max(most, latencyOf(each)), 0),
    }))
    .sort((a, b) => b.maxNs - a.maxNs)
    .slice(0, SLOWEST_CONNECTIONS)
    .map(({ connection }) => connection);
  return [...busiestFirst.slice(0, BUSIEST_CONNECTIONS), ...slowest].map(connectionRow);
}

function groupsOf(sorted: readonly AnsweredRequest[]): [RequestGroup, readonly AnsweredRequest[]][] {
  const { length } = sorted;
  const around = (percent: number, percentEachSide: number): AnsweredRequest[] => {
    const [at, reach] = [rankOf(percent, length) - 1, Math.floor((length * percentEachSide) / 100)];
    return sorted.slice(at - reach, at + reach + 1);
  };
  const groups: ReturnType<typeof groupsOf> = [
    ['all', sorted],
    ['median', around(50, 5)],
  ];
  if (length >= MIN_REQUESTS_FOR_P99)
    groups.push(['p99', around(99, 0.25)], ['tail', sorted.slice(-Math.ceil(length / 100))]);
  return groups;
}

/** Returns undefined if no request was answered. */
export function summariseRequests({ connections: all, schedule }: RequestMeter) {
  // Ties are broken by the client and not by the time, so that every policy's table begins with the same connections.
  const connections = all
    .filter(({ answered }) => answered.length > 0)
    .sort(
      (a, b) =>
        b.answered.length - a.answered.length || a.copy - b.copy || a.threadId - b.threadId || a.number - b.number,
    );
  if (!schedule || connections.length === 0) return undefined;
  const sorted = fastestFirst(connections);
  const { requests, meanUs, medianUs, p99Us, maxUs } = figuresOf(sorted);
  const metrics: Partial<Record<MetricName, number>> = {
    'net.connections': connections.length,
    'net.requests': requests,
    'net.meanRequestUs': meanUs,
    'net.medianRequestUs': medianUs,
    ...(p99Us !== undefined && { 'net.p99RequestUs': p99Us }),
    'net.maxRequestUs': maxUs,
  };
  const tables: RunResult['tables'] = {
    services: serviceTable(connections),
    connections: connectionTable(connections),
    ...(!schedule.isFull && {
      requestTimes: groupsOf(sorted).map(([group, members]) => ({ group, ...breakDown(schedule, members) })),
    }),
  };
  return { metrics, tables, curve: CURVE_PERCENTS.map((percent) => ({ percent, us: percentileUs(sorted, percent) })) };
}
