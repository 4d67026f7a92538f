// Formats a verdict as JUnit XML, which CI servers show as tests. Each config is one test case.

import { groupBy } from '../base/group-by.ts';
import { html } from './markup.ts';
import { printable } from './terminal.ts';
import type { VerdictFindings } from './verdict.ts';
import type { Item } from './verdict-topics.ts';

/** XML has no way to write control characters, half of a surrogate pair, U+FFFE or U+FFFF. */
const xmlText = (text: string): string => printable(text).replace(/[\p{Cs}\ufffe\uffff]/gu, '\ufffd');

type Entry = Pick<Item, 'run'> & Partial<Item>;

/** A case fails if anything of it failed, and is skipped if anything of it was not compared. */
function testCase(entries: readonly Entry[]) {
  const [workload, label] = entries[0].run ?? ['kreplay', 'the whole batch'];
  const outcome = (['failed', 'incomplete'] as const).find((each) => entries.some(({ effect }) => effect === each));
  const textsOf = (isCause: boolean): string[] =>
    entries.flatMap(({ effect, sentence }) => (sentence && (effect === outcome) === isCause ? xmlText(sentence) : []));
  const [causes, others] = [true, false].map(textsOf);
  const element = outcome === 'failed' ? 'failure' : 'skipped';
  const inside = [
    outcome && html`<${element} message="${causes[0]}">${causes.join('\n')}</${element}>`,
    others.length > 0 && html`<system-out>${others.join('\n')}</system-out>`,
  ];
  return {
    outcome,
    xml: html`<testcase classname="${xmlText(workload)}" name="${xmlText(label)}">${inside}</testcase>\n`,
  };
}

export function junitXml(suite: string, { headline, notes = [], tables, runs }: VerdictFindings): string {
  const entries: Entry[] = [...runs.map((run) => ({ run })), ...tables.flatMap(({ items }) => items)];
  const cases = groupBy(entries, ({ run }) => JSON.stringify(run ?? [])).map(testCase);
  const count = (outcome: string): number => cases.filter((each) => each.outcome === outcome).length;
  const totals = html`tests="${cases.length}" failures="${count('failed')}" errors="0"`;
  return html`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="kreplay" ${totals}>
<testsuite name="${xmlText(suite)}" ${totals} skipped="${count('incomplete')}">
${cases.map(({ xml }) => xml)}<system-out>${[headline, ...notes].map(xmlText).join('\n')}</system-out>
</testsuite>
</testsuites>
`.text;
}
