// The verdict at the top of a batch's page. The reader's filters leave it as it is.

import { groupBy } from '../../base/group-by.ts';
import { countOf, formatCount } from '../../base/units.ts';
import type { Results } from '../../results/result.ts';
import { capitalized, html, listed, type Markup } from '../markup.ts';
import type { View } from '../model/view.ts';
import { describeVerdict, isWarning } from '../verdict.ts';
import type { Item, Topic } from '../verdict-topics.ts';
import { table } from './table.ts';
import { collapsible } from './widgets.ts';

/** Each topic shows this many lines, so that none can push another off the first screen. */
const MAX_LINES = 3;

/** A line names this many policies, and counts the rest. */
const MAX_NAMED = 3;

const TONES = { passed: 'good', incomplete: '', failed: 'bad' };

/**
 * Gives a line for each policy, with its first item. Policies share a line if that item is the same, as it is for a
 * trace that cannot be read.
 */
function linesOf(items: readonly Item[]): Markup[] {
  const byLabel = groupBy(items, ({ run, sentence }) => run?.[1] ?? sentence);
  return groupBy(byLabel, ([{ run, sentence }]) => JSON.stringify([run?.[0], sentence])).map((groups) => {
    const [[{ run, sentence }]] = groups;
    if (!run) return html`${capitalized(sentence)}`;
    const all = groups.flat();
    const workloads = new Set(all.map((item) => item.run?.[0])).size;
    const labels = groups.slice(0, MAX_NAMED).map(([first]) => html`<b>${first.run?.[1]}</b>`);
    const others = groups.length > MAX_NAMED ? [countOf(groups.length - MAX_NAMED, 'other')] : [];
    const rest = `; and ${formatCount(all.length - groups.length)} more${workloads > 1 ? `, on ${workloads} workloads in all` : ''}`;
    return html`${listed([...labels, ...others])} on ${run[0]}: ${sentence}${all.length > groups.length && html`<span class="quiet">${rest}</span>`}`;
  });
}

function topicPart(topic: Topic, view: View): Markup {
  const { id, title, summary, items } = topic;
  const lines = linesOf(items);
  const isCut = items.length > Math.min(lines.length, MAX_LINES);
  const heading = items.some(({ run }) => run) ? capitalized(summary) : title;
  return html`<div id="${id}" class="topic"><h3>${isWarning(topic) ? `Warning: ${summary}` : heading}</h3>
<ul>${lines.slice(0, MAX_LINES).map((line) => html`<li>${line}</li>`)}</ul>
${isCut && collapsible(`all-${id}`, `All ${formatCount(items.length)}, as a table`, table(view, `${id}.table`, title, topic))}</div>\n`;
}

export function verdictSection({ verdict, runs }: Results, view: View): Markup | false {
  if (!verdict) return false;
  const { state, headline, notes = [], tables } = describeVerdict(verdict, runs);
  const parts = (topics: readonly Topic[]): Markup[] => topics.map((topic) => topicPart(topic, view));
  const warnings = tables.filter(isWarning);
  return html`<div id="verdict" data-state="${state}"><div class="notice ${TONES[state]}"><h2>${headline}</h2>
<p class="quiet">${notes.join(' ')}</p>${parts(tables.filter((topic) => !isWarning(topic)))}</div>
${warnings.length > 0 && html`<div class="notice">${parts(warnings)}<p class="quiet">A warning does not change the exit status.</p></div>`}</div>\n`;
}
