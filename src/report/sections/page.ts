// Renders the whole page for one view. This runs when the report is written, and again in the browser at each choice.

import { html } from '../markup.ts';
import type { ReportData } from '../model/data.ts';
import type { Medium } from '../model/folds.ts';
import { pageStateOf } from '../model/page-state.ts';
import type { View } from '../model/view.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { compareSection, pairSection } from './compare.ts';
import { foldedSection, type Outline, plainSection, tableOfContents } from './contents.ts';
import { explainSection } from './explain.ts';
import { firstScreen } from './first-screen.ts';
import { alerts, controls, subtitle } from './header.ts';
import { historySection } from './history.ts';
import { nativeOutline } from './native.ts';
import { nfsSection } from './nfs.ts';
import { profileCard, profileSection } from './profile.ts';
import { requestSection } from './requests.ts';
import { speedUpSection } from './speed-up.ts';
import { glossary, paperSection, trustSection } from './trust.ts';
import { verdictSection } from './verdict.ts';
import { ChartCollector } from './widgets.ts';
import { badges, findingsOf } from './winners.ts';

function workloadBody(
  section: WorkloadSection,
  data: ReportData,
  collector: ChartCollector,
  hasCard: boolean,
  isAlone: boolean,
) {
  const { entries, comparison } = section;
  const notes = [...comparison.allocatorNotes, ...comparison.filestoreNotes, ...comparison.pagingNotes];
  return {
    lead: html`<p class="quiet">${comparison.setting}</p>
${comparison.assumptions.length > 0 && html`<p class="quiet">${comparison.assumptions.join(' ')}</p>`}
${!isAlone && profileCard(section)}${hasCard && html`<div class="card">${findingsOf(section)}</div>`}
${[...(hasCard ? [] : comparison.caveats), ...notes].map((note) => html`<p class="notice">${note}</p>`)}`,
    parts: {
      Program: profileSection(section),
      Requests: requestSection(section, collector),
      NFS: nfsSection(section, collector),
      'Speed-up': speedUpSection(section, collector),
      [entries.length > 1 ? 'Compare' : 'Figures']: compareSection(section, collector),
      'Beside the paper': paperSection(section),
      [entries.length > 1 ? 'Side by side' : 'Every figure']: pairSection(section),
      Explain: explainSection(section, collector),
      History: historySection(section, data, collector),
      Trust: trustSection(section, collector, data.results),
    },
  };
}

export function renderPage(whole: ReportData, view: View, medium: Medium = 'file') {
  const state = pageStateOf(whole, view);
  const { data, sections, natives, isFolded, unfolded } = state;
  const { results } = data;
  const inOrder = [...natives, ...sections].sort((a, b) => a.number - b.number);
  const collector = new ChartCollector();
  const answer = firstScreen(state, collector);
  const outlines = inOrder.map((section): Outline => {
    if ('standings' in section) return nativeOutline(section, data);
    const { number, name } = section;
    const hasCard = isFolded || !answer.withFindings.includes(section);
    const body = (collector: ChartCollector) => workloadBody(section, data, collector, hasCard, sections.length === 1);
    return { id: `w${number}`, number, title: name, badges: badges(section), body };
  });
  const parts = outlines.map((outline) =>
    isFolded ? foldedSection(outline, unfolded.has(outline.id), medium, collector) : plainSection(outline, collector),
  );
  const { failures, warnings, warningsLink } = alerts(inOrder, data);
  const body = html`<header id="top"><h1>Which policy, and why?</h1><p class="quiet">${results.suite && html`<b>${results.suite.name}:</b> `}${subtitle(state)}. ${warningsLink}<a href="#terms">What the figures mean</a></p>
${verdictSection(results, view)}</header>
<main><section id="findings"><h2 class="unseen">Findings</h2>${failures}${answer.markup}${warnings}</section>
${controls(state)}${tableOfContents(outlines, isFolded)}
${parts}${glossary(state, view)}</main>`;
  return { body, charts: collector.all, state };
}
