// The "NFS" part of a workload's section, and its tables for the terminal.

import { formatBytes, formatCount } from '../../base/units.ts';
import { labelOf, type MetricName } from '../../results/metrics.ts';
import { nfsRequestKinds } from '../charts/bars.ts';
import type { Grid, TitledGrid } from '../grid.ts';
import { html, type Markup } from '../markup.ts';
import { formatMetric, formatTime, hintFor } from '../metric-text.ts';
import { bestFirst, type Entry } from '../model/entry.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { nfsEntriesOf, requestsOfKind } from '../wording/nfs.ts';
import { metricCell } from './compare.ts';
import { sectionTable } from './table.ts';
import { type ChartCollector, collapsible, withSwatch } from './widgets.ts';

const COLUMNS: readonly MetricName[] = [
  'nfs.rpcs',
  'nfs.bytes',
  'nfs.retransmissions',
  'nfs.waitUs',
  'nfs.staleReads',
  'nfs.serverBusyShare',
];
const NONZERO_COLUMNS: readonly MetricName[] = [
  'nfs.lostPackets',
  'nfs.evictions',
  'nfs.lateWrites',
  'nfs.serverCrashes',
  'nfs.failedCalls',
];

const columnsOf = (entries: readonly Entry[]): MetricName[] => [
  ...COLUMNS,
  ...NONZERO_COLUMNS.filter((name) => entries.some(({ metrics }) => metrics[name] > 0)),
];

const entriesOf = ({ entries }: WorkloadSection): Entry[] => bestFirst(entries, 'nfs.rpcs');

/** The commonest kind is first. */
function kindsOf(entries: readonly Entry[]): string[] {
  const rows = entries.flatMap(({ tables }) => tables.nfsRequests ?? []).sort((a, b) => b.requests - a.requests);
  return [...new Set(rows.map(({ procedure }) => procedure))];
}

function kindGrid(entries: readonly Entry[]): TitledGrid {
  const kinds = kindsOf(entries);
  return {
    title: `NFS requests by kind${entries.some(({ seeds }) => seeds.length > 1) ? ', under the first seed' : ''}`,
    textColumns: 1,
    head: ['Run', ...kinds],
    rows: entries.map((entry) => [entry.label, ...kinds.map((kind) => formatCount(requestsOfKind(entry, kind)))]),
  };
}

function detailGrid(entries: readonly Entry[]): Grid {
  const rows = kindsOf(entries).flatMap((kind) =>
    entries.flatMap(({ label, tables }) =>
      (tables.nfsRequests ?? [])
        .filter(({ procedure }) => procedure === kind)
        .map(({ requests, bytes, retransmissions, waitUs }) => [
          ...[kind, label, formatCount(requests), formatBytes(bytes), formatCount(retransmissions)],
          ...[waitUs, waitUs / requests].map(formatTime),
        ]),
    ),
  );
  return { head: ['Kind', 'Run', 'Requests', 'Bytes', 'Retransmitted', 'Waiting', 'Mean wait'], rows };
}

export function nfsGrids(section: WorkloadSection): TitledGrid[] {
  const entries = entriesOf(section);
  if (entries.length === 0) return [];
  const columns = columnsOf(entries);
  const rows = entries.map(({ label, metrics }) => [
    label,
    ...columns.map((name) => formatMetric(name, metrics[name])),
  ]);
  return [{ title: 'NFS traffic', textColumns: 1, head: ['Run', ...columns.map(labelOf)], rows }, kindGrid(entries)];
}

export function nfsSection(section: WorkloadSection, collector: ChartCollector): Markup | false {
  const entries = entriesOf(section);
  if (entries.length === 0) return false;
  const columns = columnsOf(entries);
  const traffic = {
    head: ['Run', ...columns.map((name) => ({ text: labelOf(name), hint: hintFor(name) }))],
    rows: entries.map((entry) => [
      { text: entry.label, content: withSwatch(entry.label, entry.colour) },
      ...columns.map((name) => metricCell(entry, name, undefined)),
    ]),
  };
  const kinds = kindGrid(entries);
  const details = sectionTable(section, 'nfs-details', 'Bytes count both directions, and every copy that was sent', {
    ...detailGrid(entries),
    textColumns: 2,
  });
  return html`${sectionTable(section, 'nfs', 'Modelled figures, fewest requests first; waiting is summed over all calls', traffic)}
${collector.add(section, [nfsRequestKinds(nfsEntriesOf(section))])}${sectionTable(section, 'nfs-kinds', kinds.title, kinds)}
${collapsible(section.key('by-nfs-kind'), 'Bytes, retransmissions and waiting by kind', details)}`;
}
