// The sentences that say which policy won on one workload and measure, and why. The page and the terminal share them.

import { countOf } from '../../base/units.ts';
import { isBound, policiesOf, rankedRuns, runLabel } from '../../results/describe.ts';
import { directionOf, isReplayTime } from '../../results/metrics.ts';
import { type Content, clauses, html, listed, type Markup } from '../markup.ts';
import { formatTime, hintFor, withNoBreakUnits } from '../metric-text.ts';
import { rangeInDoubt } from '../model/doubt.ts';
import { type Entry, marginOf } from '../model/entry.ts';
import { uncheckedPriceOf } from '../model/price-doubt.ts';
import type { RankedPolicy, Ranking } from '../model/ranking.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { decidingPriceClause, PRICE_DOUBT_CLAUSE, uncheckedPriceClause } from '../price-text.ts';
import { marginText, withSwatch } from '../sections/widgets.ts';
import { errorNote } from '../time-error.ts';
import { priceNote, reversalNote } from './caveats.ts';
import { figureText, MAX_NAMED, meanOver, someOf } from './figures.ts';
import { fewerFailures, winReason } from './reasons.ts';
import { tieCauses } from './ties.ts';

/** The last policy is named too if its requests take this many times as long as those of the one that the winner is set against. */
const FAR_LAST = 2;

const nameIn = ({ kind }: Ranking, { policy, entries }: RankedPolicy, section: WorkloadSection): Markup =>
  withSwatch(runLabel(entries[0], [kind]), section.colourOf(kind, policy));

/** Gives ` (mean of 2 settings)` if any of these policies' scores is a mean that no run has. */
function meanMark({ metric, geometric }: Ranking, ...policies: RankedPolicy[]): string {
  const [over] = policies.map(({ entries }) => meanOver(metric, entries)).sort((a, b) => b.length - a.length);
  return over && ` (${!geometric && over.includes('setting') ? 'plain ' : ''}mean of ${over})`;
}

const scoreText = (ranking: Ranking, policy: RankedPolicy): string =>
  figureText(ranking.metric, policy.score) + meanMark(ranking, policy);

const spanText = (metric: string, ...values: number[]): string =>
  [...new Set(values.map((value) => figureText(metric, value)))].join(' to ');

/** Failures are the reason only if the figures do not already put the winner ahead. */
function reasonFor(ranking: Ranking, winner: RankedPolicy, loser: RankedPolicy, section: WorkloadSection) {
  const own =
    directionOf(ranking.metric) * (winner.score - loser.score) > 0
      ? winReason(ranking, winner, loser, section)
      : undefined;
  if (loser.failures <= winner.failures) return own;
  return `${own ? `${own}, and ` : ''}it fails ${fewerFailures(winner, loser)}`;
}

function whyBeaten(ranking: Ranking, winner: RankedPolicy, loser: RankedPolicy, section: WorkloadSection) {
  const reason = reasonFor(ranking, winner, loser, section);
  return reason !== undefined && html` <span class="why">Why ${winner.policy} beats it: ${reason}.</span>`;
}

/** Says which policies a doubt leaves in the running, and which is behind them however it falls. */
function noWinnerSentence(ranking: Ranking, section: WorkloadSection): Content {
  const { metric, policies, winners, ties, reference } = ranking;
  const [best] = winners;
  const name = (policy: RankedPolicy): Markup => nameIn(ranking, policy, section);
  const rangeText = (policy: RankedPolicy): string => {
    const { low, high } = rangeInDoubt(metric, policy.entries) ?? { low: policy.score, high: policy.score };
    return spanText(metric, low, high) + meanMark(ranking, policy);
  };
  const behind =
    reference &&
    html` Behind them in any case is ${name(reference)}, with ${rangeText(reference)}.${whyBeaten(ranking, best, reference, section)}`;
  const kinds = ties.map(({ kind }) => kind);
  if (kinds.includes('one call') && !kinds.includes('overhead')) {
    const all = policies.length === 2 ? 'Both' : `All ${policies.length}`;
    const cost = withNoBreakUnits(formatTime(best.entries[0].overhead?.perCallUs ?? 0));
    const span = spanText(metric, best.score, winners[winners.length - 1].score) + meanMark(ranking, ...winners);
    return html`no winner, since the gaps are below the tracer's overhead on one call, ${cost}. ${winners.length === policies.length ? all : listed(winners.map(name))} have ${span}.${behind}`;
  }
  const ranges = winners.map((winner) => html`${name(winner)} has ${rangeText(winner)}`);
  const rest = winners.length > MAX_NAMED && html`; ${listed(winners.slice(MAX_NAMED).map(name))} may come first too`;
  const priced = ties.findIndex(({ kind }) => kind === 'price');
  const tie = ties[priced];
  if (tie?.kind === 'price' && !kinds.includes('overhead'))
    return html`no winner, since an assumed price decides: ${listed(ranges.slice(0, MAX_NAMED))}${rest}. For ${best.policy} over ${winners[priced].policy}, ${decidingPriceClause(tie)} (${PRICE_DOUBT_CLAUSE}).${behind}`;
  return html`no winner, since no lead holds within the doubt of the tracer's overhead. Within it, ${listed(ranges.slice(0, MAX_NAMED))}${rest}.${behind}`;
}

/** For example: "slab wins with 82.0%, +17% against 70.3% for bsd: it loses 96 KiB less to rounding." */
function winnerSentence(ranking: Ranking, section: WorkloadSection): Content {
  if (ranking.isInDoubt) return noWinnerSentence(ranking, section);
  const { metric, policies, winners, ties, reference, baseline } = ranking;
  const [best, last] = [winners[0], winners[winners.length - 1]];
  const causes = tieCauses(ties);
  const figures = spanText(metric, best.score, ...(causes ? [last.score] : [])) + meanMark(ranking, ...winners);
  const score = causes ? `${figures} (a gap within ${causes})`.replace(') (', '; ') : figures;
  if (!reference)
    return `${policies.length === 2 ? 'the two' : `all ${policies.length}`} tie, at ${causes ? '' : 'about '}${score}.`;
  const isAlone = winners.length === 1;
  const isAhead = directionOf(metric) * (best.score - reference.score) > 0;
  const verb = isAhead ? (isAlone ? 'wins with' : 'tie at') : `${isAlone ? 'ranks' : 'rank'} first despite`;
  const names = someOf(winners.map((each) => nameIn(ranking, each, section)));
  const lead = marginText(metric, marginOf(best.score, reference.score), best.entries[0]);
  const theirs =
    figureText(metric, reference.score) +
    (meanMark(ranking, reference) && (meanMark(ranking, best) ? ' (mean)' : meanMark(ranking, reference)));
  const other = reference.policy === baseline ? reference.policy : `the next, ${reference.policy}`;
  const reason = reasonFor(ranking, best, reference, section)?.replace(/^it /, (it) =>
    isAlone ? it : `${best.policy} `,
  );
  return html`${names} ${verb} ${score}, ${lead} against ${theirs} for ${other}${reason !== undefined && html`<span class="why">: ${reason}</span>`}.${priceNote(ranking, section)}${uncheckedNote(ranking)}${lastNote(ranking, section)}`;
}

/** The lead over the next policy is the one that an assumed price would undo first. */
function uncheckedNote({ metric, policies, winners }: Ranking): string {
  const [best] = winners;
  const next = policies.find((each) => !winners.includes(each) && each.failures === best.failures);
  const price = next && uncheckedPriceOf(metric, best.entries, next.entries);
  return price ? ` Over ${next.policy}, ${uncheckedPriceClause(price)}.` : '';
}

/**
 * The times of requests can differ a hundredfold, which the margin over the next policy would hide. Filestores are few, and
 * each is slow for a reason of its own, so the last of those is always explained.
 */
function lastNote(ranking: Ranking, section: WorkloadSection): Markup | false {
  const { metric, policies, reference } = ranking;
  const [best, last] = [policies[0], policies[policies.length - 1]];
  if (!reference || last === reference) return false;
  const isFar = metric.startsWith('net.') && last.score >= FAR_LAST * reference.score;
  if (!isFar && metric !== 'fs.settledUs') return false;
  return html` Last is ${nameIn(ranking, last, section)}, with ${scoreText(ranking, last)}.${whyBeaten(ranking, best, last, section)}`;
}

/** Says which policies were ranked, over which settings and seeds, and which were left out. */
export function scopeNote({ kind, policies }: Ranking, section: WorkloadSection): string {
  const [{ entries, failures }] = policies;
  const demoted = policies.filter((other) => other.failures > failures).map(({ policy }) => policy);
  const ranked = rankedRuns(section.entries, kind);
  const absent = ranked.filter(({ config }) => !policies.some(({ policy }) => policy === config[kind]));
  const count = (some: readonly Entry[]): number => policiesOf(some, kind).length;
  const bounds = count(absent.filter((entry) => isBound(entry, kind)));
  const settings = [...new Set(entries.map(({ setting }) => setting))];
  return clauses(
    countOf(policies.length, kind),
    entries[0].seeds.length > 1 && `means over ${countOf(entries[0].seeds.length, 'seed')}`,
    entries.length > 1 && `geometric means over ${countOf(entries.length, 'setting')}`,
    demoted.length > 0 && `${someOf(demoted).join('')} ranked lower for failing more requests, calls or processes`,
    settings.length < section.settings.length && `only where all ran (${settings.join('; ')})`,
    bounds > 0 && `${countOf(bounds, kind === 'filestore' ? 'volatile one' : 'bound')} left out`,
    ranked.length < section.entries.length && 'NFS left out',
    count(absent) > bounds && `${count(absent) - bounds} not run alike`,
  );
}

/** Begins a line about a metric with its title, and ends it with the replay's error if that applies. */
export function metricLine(metric: string, title: string, words: Content, { comparison }: WorkloadSection): Markup {
  const error = errorNote(metric, comparison.timeError?.check);
  return html`<b title="${hintFor(metric)}">${title}:</b> ${words}${error && html` <small>${error}</small>`}`;
}

export const verdictLine = (ranking: Ranking, section: WorkloadSection): Markup =>
  metricLine(
    ranking.metric,
    ranking.title,
    [winnerSentence(ranking, section), reversalNote(ranking, section)],
    section,
  );

/** Gives the schedulers' verdicts on time, if the replay's error or doubt is known. A table's order alone would hide the ties. */
export function timeVerdicts(section: WorkloadSection): Markup[] {
  const rankings = section.rankings.filter(({ kind, metric }) => kind === 'scheduler' && isReplayTime(metric));
  const isKnown = section.entries.some(({ timeCheck, overhead }) => timeCheck ?? overhead);
  if (!isKnown || rankings.length === 0) return [];
  return [html`${scopeNote(rankings[0], section)}:`, ...rankings.map((ranking) => verdictLine(ranking, section))];
}

/** Gives the verdicts on filestores, whose table does not show by itself why one is ahead. */
export function filestoreVerdicts(section: WorkloadSection): Markup[] {
  const rankings = section.rankings.filter(({ kind }) => kind === 'filestore');
  if (rankings.length === 0) return [];
  return [html`${scopeNote(rankings[0], section)}:`, ...rankings.map((ranking) => verdictLine(ranking, section))];
}
