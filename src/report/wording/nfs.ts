// Says which runs send fewer NFS requests. NFS is no rival of a local disk, so nothing here names a winner.

import { countOf, formatCount } from '../../base/units.ts';
import { isRemote } from '../../results/describe.ts';
import { html, type Markup } from '../markup.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import { failuresOf } from '../model/ranking.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { someOf } from './figures.ts';

export const NFS_IS_NO_RIVAL = 'NFS is another deployment, and is not ranked against a local disk';

const requestsOf = ({ metrics }: Entry): number => metrics['nfs.rpcs'];
const labelsOf = (entries: readonly Entry[]): string => someOf(entries.map(({ label }) => label)).join('');

export const requestsOfKind = ({ tables }: Entry, kind: string): number =>
  tables.nfsRequests?.find(({ procedure }) => procedure === kind)?.requests ?? 0;

/** Tables are those of the first seed, so they cannot explain a mean over several. */
function largestSaving(fewest: Entry, most: Entry): string {
  const [largest] = (most.seeds.length > 1 ? [] : (most.tables.nfsRequests ?? []))
    .map(({ procedure, requests }) => ({ procedure, saved: requests - requestsOfKind(fewest, procedure) }))
    .sort((a, b) => b.saved - a.saved);
  return largest ? `; it saves most on ${largest.procedure} (${formatCount(largest.saved)} fewer)` : '';
}

/** A run in which more calls failed did less work, and so is left out. */
function requestSentence(entries: readonly Entry[], isAlone: boolean): Markup {
  const leastFailures = Math.min(...entries.map(failuresOf));
  const sound = bestFirst(entries, 'nfs.rpcs').filter((entry) => failuresOf(entry) === leastFailures);
  const [fewest, most] = [sound[0], sound[sound.length - 1]];
  const mean = fewest.seeds.length > 1 ? `, as a mean of ${fewest.seeds.length} seeds` : '';
  const count = `${countOf(Math.round(requestsOf(fewest)), 'NFS request')}${mean}`;
  if (isAlone) return html`The run sends ${count}.`;
  const first = sound.filter((entry) => requestsOf(entry) === requestsOf(fewest));
  const sends = html`<b>${labelsOf(first)}</b> ${first.length > 1 ? 'each send' : 'sends'} ${count}`;
  if (first.length === sound.length) return html`${sends}.`;
  const percent = 100 * (1 - requestsOf(fewest) / requestsOf(most));
  const margin = `${percent < 1 ? 'under 1' : Math.floor(percent)}% fewer than the ${formatCount(requestsOf(most))} of ${most.label}`;
  return html`${sends}, ${margin}${largestSaving(fewest, most)}.`;
}

function staleSentence(entries: readonly Entry[], isAlone: boolean): string {
  const stale = entries.filter(({ metrics }) => metrics['nfs.staleReads'] > 0);
  return stale.length > 0
    ? `Some reads were stale${isAlone ? '' : ` under ${labelsOf(stale)}`}.`
    : 'No read was stale.';
}

/** The runs of the selected setting that use NFS. Where only settings vary, they are all in it. */
export const nfsEntriesOf = ({ entriesInSetting }: WorkloadSection): Entry[] =>
  entriesInSetting.filter(({ metrics }) => 'nfs.rpcs' in metrics);

/** Runs in different settings, such as numbers of copies, need not do the same work, so only their table is shown. */
export function nfsSentences(section: WorkloadSection): Markup[] {
  const entries = nfsEntriesOf(section);
  const isSweep = entries.some(({ setting }) => setting !== entries[0].setting);
  if (entries.length === 0 || isSweep) return [];
  const local = section.entriesInSetting.filter((entry) => !entries.includes(entry) && !isRemote(entry));
  const isAlone = section.entries.length === 1;
  const setting = section.settings.length > 1 ? [html`That is with ${section.setting}.`] : [];
  const sends = local.length > 1 ? 'send none' : 'sends none';
  return [
    requestSentence(entries, isAlone),
    html`${staleSentence(entries, isAlone)}`,
    ...(local.length > 0 ? [html`${labelsOf(local)} ${sends}, since the files are on the machine itself.`] : []),
    ...setting,
  ];
}
