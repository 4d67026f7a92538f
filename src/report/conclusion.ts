// The end of a command's output: what the report's first screen says, in a few lines.

import { countOf } from '../base/units.ts';
import { pluralTitle } from '../results/axes.ts';
import { isNative } from '../results/native.ts';
import type { Results } from '../results/result.ts';
import { type Markup, plainText } from './markup.ts';
import { pageStateOf } from './model/page-state.ts';
import { recommendationsOf, sectionsLeftOver } from './model/recommendation.ts';
import { View } from './model/view.ts';
import type { WorkloadSection } from './model/workload-section.ts';
import { rankingLines } from './native-text.ts';
import { profileConclusion } from './profile-text.ts';
import { cpuLines } from './sections/speed-up.ts';
import { wrapped } from './terminal.ts';
import { nfsSentences } from './wording/nfs.ts';
import { recommendationSentences } from './wording/recommendation.ts';
import { rangeLines, settingsFinding, whyNoWinner } from './wording/unranked.ts';

/** The conclusion has at most this many workloads that no recommendation covers, and this many measures of each. */
const MAX_WORKLOADS = 3;
const MAX_MEASURES = 4;

export const paragraphOf = (sentences: readonly Markup[]): string => sentences.map(plainText).join(' ');

function findingOf(section: WorkloadSection): string {
  if (section.entries.length === 0) return 'No run finished.';
  const sweep = section.speedUps.length > 0 ? cpuLines(section).slice(0, 1) : settingsFinding(section).sentences;
  const lines = sweep.length > 0 ? sweep : rangeLines(section);
  const why = sweep.length === 0 && section.variedKinds.length > 0 ? `${whyNoWinner(section)}. ` : '';
  return why + paragraphOf(lines.slice(0, MAX_MEASURES)) || 'There is nothing to measure.';
}

function nfsFindingOf(section: WorkloadSection): string[] {
  const sentences = nfsSentences(section);
  return sentences.length > 0 ? [`${section.name} over NFS. ${paragraphOf(sentences)}`] : [];
}

export function conclusionText(results: Results): string {
  const { sections, natives } = pageStateOf({ results }, new View());
  const recommendations = recommendationsOf(sections);
  const findings = [
    ...natives.map((each) => `${each.name}, real allocators. ${paragraphOf(rankingLines(each)) || 'No run finished.'}`),
    ...sections.flatMap(nfsFindingOf),
    ...sectionsLeftOver(sections, recommendations).map((each) => `${each.name}. ${findingOf(each)}`),
  ];
  const failed = results.runs.filter(({ error }) => error).length;
  const more = findings.length - MAX_WORKLOADS;
  const paragraphs = [
    ...(failed > 0 ? [`${failed} of ${countOf(results.runs.length, 'run')} failed.`] : []),
    ...sections.flatMap(profileConclusion).slice(0, MAX_WORKLOADS),
    ...recommendations.map((each) => `${pluralTitle(each.kind)}: ${paragraphOf(recommendationSentences(each))}`),
    ...findings.slice(0, MAX_WORKLOADS),
    ...(more > 0 ? [`The report has ${countOf(more, 'more finding')}.`] : []),
  ];
  return ['Conclusion', ...paragraphs.map((text) => wrapped(text, '- '))].join('\n');
}

/** Says which figures are modelled, and which are measured. */
export function sourcesSentence({ runs }: Results): string {
  const hasNatives = runs.some(isNative);
  const exception = runs.some(({ timeCheck }) => timeCheck) ? ', but for the recorded times' : '';
  const sentences = [
    hasNatives && 'The figures of real allocators are measured on the host.',
    !(hasNatives && runs.every(isNative)) && `All ${hasNatives ? 'other ' : ''}figures are modelled${exception}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}
