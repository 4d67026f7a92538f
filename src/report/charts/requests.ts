// Charts of where the time of requests goes under each policy, and of who had the CPU while they waited.

import { groupBy } from '../../base/group-by.ts';
import { REQUEST_PARTS, type RequestGroup, type RequestPart, type RequestTimeRow } from '../../results/requests.ts';
import type { Entry } from '../model/entry.ts';
import { GROUP_WORDS, nameOfHolder, PART_WORDS, timesOf } from '../model/requests.ts';
import type { Chart } from './chart.ts';
import { timeBars } from './time-bars.ts';

/** These come from Paul Tol's muted palette. The waits for a CPU, which a scheduler decides, have the reds. */
const COLOURS: Readonly<Record<RequestPart, string>> = {
  serverQueuedUs: '#cc6677',
  serverOwnUs: '#117733',
  serverOtherUs: '#44aa99',
  serverBlockedUs: '#ddcc77',
  serverAsleepUs: '#88ccee',
  clientQueuedUs: '#aa4499',
  clientOtherUs: '#bbbbbb',
};
/** The two kinds of chart stand side by side, so a command has none of the parts' colours. */
const HOLDER_COLOURS = ['#ee7733', '#4466bb', '#997755', '#aacc22', '#ffaabb', '#557788'];
const OTHER_HOLDERS = { name: '(others)', colour: '#bbbbbb' };

const rowsOf = (entries: readonly Entry[], group: RequestGroup) =>
  entries.flatMap((entry) => {
    const times = timesOf(entry, group);
    return times ? [{ name: entry.label, times }] : [];
  });

export function requestParts(entries: readonly Entry[], group: RequestGroup): Chart | undefined {
  const head = {
    name: `request-parts-${group}`,
    title: `Where the time goes: ${GROUP_WORDS[group]}`,
    caption:
      'Each bar is the mean time of these requests. Until the reply is written, the time goes by what the server was doing, and then by what the client was doing.',
  };
  const parts = REQUEST_PARTS.map((part) => ({ name: PART_WORDS[part], colour: COLOURS[part] }));
  const rows = rowsOf(entries, group).map(({ name, times }) => ({
    name,
    us: REQUEST_PARTS.map((part) => times[part]),
  }));
  return timeBars(head, 'Time of a request', parts, rows);
}

const holdersOf = ({ aheadOfServer, aheadOfClient }: RequestTimeRow) => [...aheadOfServer, ...aheadOfClient];

const totalOf = (holders: readonly { us: number }[]): number => holders.reduce((sum, { us }) => sum + us, 0);

export function cpuHolders(entries: readonly Entry[], group: RequestGroup): Chart | undefined {
  // Every group's holders count here, so that a command has the same colour in all of these charts.
  const all = entries.flatMap(({ tables }) => tables.requestTimes?.flatMap(holdersOf) ?? []);
  const names = groupBy(all, nameOfHolder)
    .sort((a, b) => totalOf(b) - totalOf(a))
    .map(([holder]) => nameOfHolder(holder))
    .filter((name) => name !== OTHER_HOLDERS.name)
    .slice(0, HOLDER_COLOURS.length);
  const parts = [...names.map((name, index) => ({ name, colour: HOLDER_COLOURS[index] })), OTHER_HOLDERS];
  const partOf = (name: string): string => (names.includes(name) ? name : OTHER_HOLDERS.name);
  const rows = rowsOf(entries, group).map(({ name, times }) => ({
    name,
    us: parts.map((part) => totalOf(holdersOf(times).filter((holder) => partOf(nameOfHolder(holder)) === part.name))),
  }));
  const head = {
    name: `request-holders-${group}`,
    title: `Who had the CPU: ${GROUP_WORDS[group]}`,
    caption:
      "A request's mean wait for a CPU, the server's and the client's together, by who ran on that CPU meanwhile.",
  };
  return timeBars(head, 'Wait for a CPU', parts, rows);
}
