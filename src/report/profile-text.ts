// Formats a program's output, and its faults and time by line and by variable, for a terminal.

import { countOf } from '../base/units.ts';
import { plainText } from './markup.ts';
import { profileOf } from './model/profile.ts';
import type { WorkloadSection } from './model/workload-section.ts';
import { lineGrid, outputsOf, SHOWN, variableGrid } from './profile-grids.ts';
import { gridText, printable } from './terminal.ts';
import { nameOfRun, profileSentences } from './wording/profile.ts';

export function profileText(section: WorkloadSection): string[] {
  const profile = profileOf(section);
  if (!profile) return [];
  const { head, rows } = lineGrid(profile, SHOWN);
  const withText = rows.map((row, index) => [...row, profile.lines[index].text]);
  const outputs = outputsOf(profile.entries, SHOWN);
  return [
    ...outputs.slice(0, SHOWN).map(({ title, lines }) => [`${printable(title)}:`, ...lines].join('\n  ')),
    ...(outputs.length > SHOWN ? [`The report has ${countOf(outputs.length - SHOWN, 'more output')}.`] : []),
    `Under ${printable(nameOfRun(profile.entry))}, by source line and by variable\n${gridText({ head: [...head, 'Text'].map(printable), rows: withText }, 1, head.length).replace(/^\n/, '')}`,
    gridText({ ...variableGrid(profile, SHOWN), head: variableGrid(profile, 0).head.map(printable) }),
  ];
}

export function profileConclusion(section: WorkloadSection): string[] {
  const profile = profileOf(section);
  return profile ? [`${section.name}. ${profileSentences(profile).map(plainText).join(' ')}`] : [];
}
