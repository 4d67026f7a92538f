// Renders the whole page for one view. This runs when the report is written, and again in the browser at each choice.

import { countOf } from '../../base/units.ts';
import { html, type Markup } from '../markup.ts';
import type { ReportData } from '../model/data.ts';
import { View } from '../model/view.ts';
import { baselineOf, type WorkloadSection, workloadSectionsOf } from '../model/workload-section.ts';
import { alerts } from './alerts.ts';
import { ChartCollector, type PlacedChart } from './chart-collector.ts';
import { compareSection } from './compare.ts';
import { controls } from './controls.ts';
import { explainSection } from './explain.ts';
import { historySection } from './history.ts';
import { pairSection } from './pair.ts';
import { paperSection } from './paper.ts';
import { glossary, trustSection } from './trust.ts';
import { badges, winnerCards } from './winners.ts';

export interface Page {
  readonly body: Markup;
  readonly charts: ReadonlyMap<string, PlacedChart>;
}

function subtitle({ results }: ReportData, view: View): string {
  const { runs, suite, provenance } = results;
  const [chosen, usual] = [view, new View()].map((each) => Object.values(baselineOf(results, runs, each)).join());
  const isMeasured = runs.some(({ host }) => host);
  return [
    `${countOf(runs.length, 'run')} of ${countOf(new Set(runs.map(({ workload }) => workload)).size, 'workload')}`,
    isMeasured ? 'figures are modelled, apart from the host times' : 'every figure is modelled',
    chosen === usual && suite?.baseline?.name && `the baseline is ${suite.baseline.name}`,
    provenance &&
      `${provenance.date.slice(0, 16).replace('T', ' ')} UTC, kreplay ${provenance.version} (${provenance.code?.slice(0, 8)})`,
  ]
    .filter(Boolean)
    .join('; ');
}

function renderSection(section: WorkloadSection, data: ReportData, collector: ChartCollector): Markup {
  const { number, name, entries, comparison } = section;
  const parts = Object.entries({
    [entries.length > 1 ? 'Compare' : 'Figures']: compareSection(section, collector),
    'Beside the paper': paperSection(section),
    [entries.length > 1 ? 'Side by side' : 'Every figure']: pairSection(section),
    Explain: explainSection(section, collector),
    History: historySection(section, data, collector),
    Trust: trustSection(section, collector, data.results),
  }).flatMap(([title, content]) =>
    content ? [{ title, content, id: `w${number}-${title.toLowerCase().replaceAll(' ', '-')}` }] : [],
  );
  return html`<section id="w${number}"><h2>${name} ${badges(section)}</h2>
<p class="quiet">${comparison.setting}</p>
<nav aria-label="Workload ${number}"><a href="#top">Findings</a>${parts.map(({ id, title }) => html`<a href="#${id}">${title}</a>`)}</nav>
${[...comparison.caveats, ...comparison.pagingNotes].map((note) => html`<p class="notice">${note}</p>`)}
${parts.map(({ id, title, content }) => html`<h3 id="${id}">${title}</h3>${content}\n`)}</section>\n`;
}

export function renderPage(data: ReportData, view: View): Page {
  const { results } = data;
  const sections = workloadSectionsOf(results, view);
  const collector = new ChartCollector();
  const body = html`<header id="top"><h1>Which policy, and why?</h1><p class="quiet">${results.suite !== undefined && html`<b>${results.suite.name}:</b> `}${subtitle(data, view)}. <a href="#terms">What the figures mean</a></p>
${controls(results, view)}</header>
<main><section id="findings"><h2 class="unseen">Findings</h2>${alerts(sections, data, view)}${winnerCards(sections)}</section>
${sections.map((section) => renderSection(section, data, collector))}${glossary(results, view)}</main>`;
  return { body, charts: collector.all };
}
