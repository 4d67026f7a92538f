// The first screen: for each workload, who won and why.

import { groupBy } from '../../base/group-by.ts';
import { countOf, formatCount, formatShare } from '../../base/units.ts';
import { directionOf } from '../../results/metrics.ts';
import { POLICY_KINDS } from '../../results/result.ts';
import { isBound, markedIfBound } from '../configs.ts';
import { type Content, html, listed, type Markup } from '../markup.ts';
import { formatMetric, hintFor, sourceOf } from '../metric-text.ts';
import { type Entry, marginOf, ranked } from '../model/entry.ts';
import { type Contest, leadsOf, MEASURES, type Rival, TIE } from '../model/ranking.ts';
import { reasonFor } from '../model/reasons.ts';
import { type Chapter, policiesOf } from '../model/workload-section.ts';
import { margin, named } from './parts.ts';

/** A tie of more than this many is told by its number. */
const MOST_NAMED = 3;

/** A figure stays on one line with its unit. */
const unbroken = (text: string): string => text.replace(/(?<=\d) (?=(?:[nµm]?s|min|h|[KMG]?i?B)\b)/g, '\u00a0');

/** The reason is that of the setting in which the lead is widest, which is named if there are others. */
function because(metric: string, winner: Rival, loser: Rival): string | undefined {
  if (loser.lost > winner.lost)
    return `it fails ${formatCount(Math.ceil(loser.lost - winner.lost))} fewer requests or processes`;
  const leads = leadsOf(metric, winner, loser);
  const widest = leads.indexOf(Math.max(...leads));
  const reason = reasonFor(metric, winner.entries[widest], loser.entries[widest]);
  const isEven = leads.every((lead) => Math.abs(lead - leads[widest]) <= TIE);
  return reason && unbroken(reason) + (isEven ? '' : ` (in the run ${winner.entries[widest].label})`);
}

/** What a mean over settings would hide: that the order is not the same in all of them. */
function upsets({ metric, rivals: [best, ...rest], against }: Contest): string {
  const settings = best.entries.length;
  const [most] = (against ? [against] : rest)
    .filter(({ lost }) => lost === best.lost)
    .map((rival) => ({ rival, count: leadsOf(metric, rival, best).filter((lead) => lead >= TIE).length }))
    .sort((a, b) => b.count - a.count);
  return most?.count > 0 && most.count < settings
    ? ` But ${most.rival.policy} beats ${best.policy} in ${most.count} of the ${settings} settings.`
    : '';
}

function verdict(contest: Contest, chapter: Chapter): Content {
  const { kind, metric, geometric, rivals, winners, against, baseline } = contest;
  const [best] = winners;
  const name = ({ policy, entries }: Rival): Markup =>
    named(markedIfBound(policy, entries[0], [kind]), chapter.colourOf(kind, policy));
  const scoreOf = ({ score }: Rival): string => unbroken(formatMetric(metric, score));
  const last = winners[winners.length - 1];
  const isClose = Math.abs(marginOf(last.score, best.score) ?? 1) < TIE;
  const score = [
    scoreOf(best),
    !isClose && `to ${scoreOf(last)} (a gap within the noise)`,
    !geometric && best.entries.length > 1 && '(a plain mean)',
  ]
    .filter(Boolean)
    .join(' ');
  if (!against)
    return `${rivals.length === 2 ? 'the two' : `all ${rivals.length}`} tie, at ${isClose ? 'about ' : ''}${score}.`;
  const more = winners.length - MOST_NAMED + 1;
  const names = more > 1 ? [...winners.slice(0, MOST_NAMED - 1).map(name), `${more} more`] : winners.map(name);
  const isAlone = winners.length === 1;
  const isAhead = directionOf(metric) * (best.score - against.score) > 0;
  const verb = isAhead ? (isAlone ? 'wins with' : 'tie at') : `${isAlone ? 'ranks' : 'rank'} first despite`;
  const lead = margin(metric, marginOf(best.score, against.score));
  const other = against.policy === baseline ? against.policy : `the next, ${against.policy}`;
  const reason = because(metric, best, against)?.replace(/^it /, (it) => (isAlone ? it : `${best.policy} `));
  return html`${listed(names)} ${verb} ${score}, ${lead} against ${scoreOf(against)} for ${other}${reason !== undefined && html`<span class="why">: ${reason}</span>`}.`;
}

/** Who competed, and in what. */
function fieldNote({ kind, rivals }: Contest, chapter: Chapter): string {
  const [{ entries, lost }] = rivals;
  const demoted = rivals.filter((rival) => rival.lost > lost).length;
  const absent = chapter.entries.filter(({ config }) => !rivals.some(({ policy }) => policy === config[kind]));
  const count = (some: readonly Entry[]): number => policiesOf(some, kind).length;
  const bounds = count(absent.filter((entry) => isBound(entry, kind)));
  const settings = [...new Set(entries.map(({ setting }) => setting))];
  const notes = [
    countOf(rivals.length, kind),
    entries[0].seeds.length > 1 && `means over ${countOf(entries[0].seeds.length, 'seed')}`,
    entries.length > 1 && `geometric means over ${countOf(entries.length, 'setting')}`,
    demoted > 0 && `${demoted} ranked lower for failing more requests or processes`,
    settings.length < chapter.settings.length && `only where all ran (${settings.join('; ')})`,
    bounds > 0 && `${countOf(bounds, 'bound')} left out`,
    count(absent) > bounds && `${count(absent) - bounds} not run alike`,
  ];
  return notes.filter(Boolean).join('; ');
}

function contestLines(chapter: Chapter): Markup[] {
  return groupBy(chapter.contests, ({ kind }) => kind).map(
    (contests) => html`<p class="field">${fieldNote(contests[0], chapter)}</p>
<ul>${contests.map((contest) => html`<li><b title="${hintFor(contest.metric)}">${contest.title}:</b> ${verdict(contest, chapter)}${upsets(contest)}</li>\n`)}</ul>`,
  );
}

function whyNoWinner({ varied, mainMetrics, comparison: { finished, failed } }: Chapter): string {
  if (varied.length > 0)
    return mainMetrics.length > 0
      ? 'No two policies were run alike'
      : `This workload does not exercise the ${varied.join(' or the ')}`;
  const hasLostRivals = POLICY_KINDS.some((kind) => policiesOf([...finished, ...failed], kind).length > 1);
  return hasLostRivals ? 'Only one policy finished' : 'One policy';
}

/** With no policies to choose between: each figure, or its range from best to worst. */
function figureLines(chapter: Chapter): Markup | false {
  const { entries, comparison } = chapter;
  const kinds = comparison.rankings.map(({ policy }) => policy);
  const lines = kinds.flatMap((kind) =>
    Object.entries(MEASURES[kind]).flatMap(([metric, title], index) => {
      const all = ranked(entries, metric);
      if (all.length === 0 || (index > 1 && kinds.length > 1)) return [];
      const [best, worst] = [all[0], all[all.length - 1]].map(({ label, metrics }) => ({
        label,
        text: formatMetric(metric, metrics[metric]),
      }));
      const range =
        best.text === worst.text
          ? `${best.text}${all.length > 1 ? ' in every run' : ''}`
          : `from ${best.text} (${best.label}) to ${worst.text} (${worst.label})`;
      return html`<li><b title="${hintFor(metric)}">${title}:</b> ${range}${sourceOf(metric) !== 'modelled' && ', measured'}.</li>\n`;
    }),
  );
  return (
    lines.length > 0 &&
    html`<p class="field">${whyNoWinner(chapter)}, so there is no winner to name</p><ul>${lines}</ul>`
  );
}

/** Recorded or synthetic, and how far the kernel agreed with a recording. */
export function badges({ comparison }: Chapter): Markup {
  const agreements = comparison.finished.flatMap(({ metrics }) => metrics['fidelity.agreement'] ?? []);
  const isRecorded = comparison.origin.startsWith('recorded');
  const fidelity =
    agreements.length > 0
      ? `fidelity ${formatShare(Math.min(...agreements))}`
      : isRecorded && 'fidelity: nothing to check';
  return html`<span class="badge">${comparison.origin}</span> ${fidelity !== false && html`<span class="badge" title="${comparison.fidelity ?? 'The trace shows no results for the kernel to agree with.'}">${fidelity}</span>`}`;
}

export function winnerCards(chapters: readonly Chapter[]): Markup {
  const cards = chapters.map((chapter) => {
    const lines = contestLines(chapter);
    const none = chapter.entries.length === 0 ? 'No run finished.' : 'There is nothing to measure.';
    return html`<article class="card"><h3><a href="#w${chapter.number}">${chapter.name}</a> ${badges(chapter)}</h3>
${lines.length > 0 ? lines : figureLines(chapter) || html`<p>${none}</p>`}</article>\n`;
  });
  return html`<div class="cards">${cards}</div>${chapters.length === 0 && html`<p>The filters hide every run.</p>`}`;
}
