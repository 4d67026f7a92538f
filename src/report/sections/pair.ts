// The "Side by side" part of a workload's section: every metric of the one or two selected entries.

import { formatCount } from '../../base/units.ts';
import { directionOf, labelOf } from '../../results/metrics.ts';
import { html, type Markup } from '../markup.ts';
import { formatMetric, hintFor } from '../metric-text.ts';
import { type Entry, marginOf } from '../model/entry.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { type Cell, table } from './table.ts';
import { collapsible, marginText, optionsOf, picker, withSwatch } from './widgets.ts';

/** This many of the largest differences are shown, and the rest are collapsed. */
const DIFFERENCES_SHOWN = 8;

/**
 * Returns the gap as a share of the larger value. A metric that only one entry has gets the smallest gap above zero.
 */
function gapOf(metric: string, [a, b]: readonly Entry[]): number {
  const [one, other] = [a.metrics[metric], b.metrics[metric]];
  return one === other ? 0 : Math.abs(one - other) / Math.max(one, other) || Number.MIN_VALUE;
}

function rowFor(metric: string, pair: readonly Entry[]): Cell[] {
  const [one, other] = pair.map(({ metrics }) => metrics[metric]);
  const label = labelOf(metric);
  const values = pair.map(({ metrics }) => ({ text: formatMetric(metric, metrics[metric]), value: metrics[metric] }));
  const name = { text: label, content: html`<span title="${hintFor(metric)}">${label}</span> <code>${metric}</code>` };
  if (pair.length === 1) return [name, ...values];
  const gain = Math.sign(directionOf(metric) * (one - other));
  const better = gain > 0 ? pair[0] : gain < 0 ? pair[1] : undefined;
  return [
    name,
    ...values,
    {
      text: '',
      value: gapOf(metric, pair),
      content: other === 0 && one > 0 ? 'from zero' : marginText(metric, marginOf(one, other)),
    },
    { text: better?.label ?? '', content: better !== undefined && withSwatch(better.label, better.colour) },
  ];
}

export function pairSection(section: WorkloadSection): Markup | false {
  const { pair, entries, view } = section;
  if (pair.length === 0) return false;
  const metrics = [...new Set(pair.flatMap((entry) => Object.keys(entry.metrics)))];
  const head = ['Measure', ...pair.map(({ label }) => label), ...(pair.length > 1 ? ['Difference', 'Better'] : [])];
  const tableOf = (id: string, caption: string, names: readonly string[]): Markup =>
    table({ id: section.key(id), caption, head, rows: names.map((name) => rowFor(name, pair)), textFrom: 4 }, view);
  if (pair.length === 1)
    return collapsible(
      section.key('all'),
      `All ${metrics.length} figures`,
      tableOf('rest', 'Every figure of the run', metrics),
    );

  const sorted = metrics.sort((a, b) => gapOf(b, pair) - gapOf(a, pair));
  const first = sorted.filter((name) => gapOf(name, pair) > 0).slice(0, DIFFERENCES_SHOWN);
  const rest = sorted.slice(first.length);
  const labels = Object.fromEntries(entries.map(({ id, label }) => [id + 1, label]));
  const optionsFor = ({ id }: Entry): Markup[] => optionsOf(Object.keys(labels), String(id + 1), (key) => labels[key]);
  const pickers = pair.map((entry, index) =>
    picker(['Run', 'Against'][index], section.key('ab'[index]), optionsFor(entry)),
  );
  return html`<div class="controls">${pickers}</div>
${first.length > 0 ? tableOf('pair', 'The largest differences first', first) : html`<p>These two runs have the same figures.</p>`}
${rest.length > 0 && collapsible(section.key('all'), `The other ${formatCount(rest.length)} figures`, tableOf('rest', 'The smaller differences', rest))}`;
}
