// The answer at the top of the page: a recommendation and a picture for each kind of policy that varies, and a
// conclusion on each workload that those do not cover.

import { countOf } from '../../base/units.ts';
import { pluralTitle } from '../../results/axes.ts';
import type { Chart } from '../charts/chart.ts';
import { sweepCurves } from '../charts/lines.ts';
import { html, type Markup } from '../markup.ts';
import type { PageState } from '../model/page-state.ts';
import { type Recommendation, recommendationsOf, sectionsLeftOver } from '../model/recommendation.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { recommendationSentences } from '../wording/recommendation.ts';
import { settingsFinding, wasteSentence } from '../wording/unranked.ts';
import { nativeCard } from './native.ts';
import { overview } from './overview.ts';
import { profileCard } from './profile.ts';
import { chosenSpeedUpChart, cpuLines } from './speed-up.ts';
import type { ChartCollector } from './widgets.ts';
import { badges, findingsOf } from './winners.ts';

/** At most this many workloads have a card here, and as many again for real allocators. */
const MAX_CARDS = 6;

const sentencesPart = ([answer, ...rest]: readonly Markup[]): Markup =>
  html`<p class="answer">${answer}</p>${rest.length > 0 && html`<p>${rest.map((sentence) => html`${sentence} `)}</p>`}`;

function recommendationPart(recommendation: Recommendation, hasHeading: boolean): Markup {
  const { kind } = recommendation;
  return html`<div class="recommendation" id="recommendation-${kind}">${hasHeading && html`<h3><a href="#overview-${kind}">${pluralTitle(kind)}</a></h3>`}
${sentencesPart(recommendationSentences(recommendation))}</div>\n`;
}

/** Concludes from runs that differ in their settings, with the chart that shows it. Other workloads have no sentences. */
function sweepConclusion(section: WorkloadSection): { sentences: readonly Markup[]; chart?: Chart } {
  if (section.speedUps.length > 0) return { sentences: cpuLines(section), chart: chosenSpeedUpChart(section) };
  const { sentences, metric } = settingsFinding(section);
  const [sweep] = section.sweeps;
  return { sentences, chart: sweep && metric ? sweepCurves(sweep, metric, section.colourOf, 0) : undefined };
}

/** A single run has its figures, where its memory went, and the option that makes a comparison. */
function figuresPart(section: WorkloadSection, isAlone: boolean): Markup {
  const { entries, kinds, comparison } = section;
  const isSingle = entries.length === 1 && comparison.failed.length === 0;
  const waste = isSingle && kinds[0] === 'allocator' && wasteSentence(entries[0]);
  const options = kinds.map((kind, index) => html`${index > 0 && ' or '}<code>--${kind} all</code>`);
  return html`${waste && sentencesPart([waste])}${findingsOf(section)}
${isSingle && isAlone && kinds.length > 0 && html`<p class="field">To compare policies, run it with ${options}.</p>`}`;
}

/** A card has a chart only if it is the whole answer, and so is given a collector. */
function cardOf(section: WorkloadSection, collector?: ChartCollector) {
  const { sentences, chart } = sweepConclusion(section);
  const hasFindings = sentences.length === 0;
  const caveats = section.comparison.caveats.join(' ');
  const words = hasFindings
    ? figuresPart(section, collector !== undefined)
    : html`${sentencesPart(sentences)}${caveats && html`<p class="notice">${caveats}</p>`}`;
  const markup = html`<article class="card"><h3><a href="#w${section.number}">${section.name}</a> ${badges(section)}</h3>
${words}</article>${collector?.add(section, [chart && { ...chart, name: 'conclusion' }])}\n`;
  return { section, markup, hasFindings };
}

const cardsPart = (cards: readonly Markup[]): Markup | false =>
  cards.length > 0 && html`<div class="cards">${cards}</div>`;

/** `withFindings` are the sections whose findings are here in full. The others have them at their own top. */
export function firstScreen({ sections, natives }: PageState, collector: ChartCollector) {
  const recommendations = recommendationsOf(sections);
  const others = sectionsLeftOver(sections, recommendations);
  const isAlone =
    sections.length + natives.length === 1 &&
    recommendations.every(({ workloads }) => workloads[0].measures.length === 0);
  const cards = others.slice(0, MAX_CARDS).map((section) => cardOf(section, isAlone ? collector : undefined));
  const nativeCards = natives.slice(0, MAX_CARDS).map(nativeCard);
  const left = others.length + natives.length - cards.length - nativeCards.length;
  const markup = html`${sections.length === 1 && profileCard(sections[0])}<div class="recommendations">${recommendations.map((each) => recommendationPart(each, recommendations.length > 1))}</div>
${cardsPart(nativeCards)}${recommendations.map(overview)}${cardsPart(cards.map((card) => card.markup))}
${sections.length + natives.length === 0 && html`<p>The filters hide every run.</p>`}
${left > 0 && html`<p class="quiet">The findings on ${countOf(left, 'more workload')} are in <a href="#contents">their sections</a>.</p>`}`;
  return { markup, withFindings: cards.flatMap(({ section, hasFindings }) => (hasFindings ? section : [])) };
}
