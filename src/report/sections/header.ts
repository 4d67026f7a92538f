// The top of the page: the subtitle, the controls that act on the whole page, and the notices of failed runs
// and warnings.

import { groupBy } from '../../base/group-by.ts';
import { countOf } from '../../base/units.ts';
import { isModelled } from '../../results/native.ts';
import type { Results, RunResult } from '../../results/result.ts';
import { policiesOf, variedKindsOf } from '../configs.ts';
import { type Content, capitalized, clauses, html, type Markup } from '../markup.ts';
import type { ReportData } from '../model/data.ts';
import { coloursOf } from '../model/entry.ts';
import { View } from '../model/view.ts';
import { baselineOf, type SectionPlace } from '../model/workload-section.ts';
import { minuteOf } from '../verdict.ts';
import { collapsible, optionsOf, picker, withSwatch } from './widgets.ts';

const THEMES: Readonly<Record<string, string>> = { '': 'As the system', light: 'Light', dark: 'Dark' };

/** A check box for each workload or policy, which hides it when cleared. */
function filterBoxes(field: string, names: string[], view: View, colour?: (name: string) => string): Markup | false {
  const key = `hide.${field}`;
  const box = (name: string, index: number): Markup =>
    html`<label><input type="checkbox" id="${key}.${index}" data-key="${key}" value="${name}"${!view.includes(key, name) && html` checked`}>${colour ? withSwatch(name, colour(name)) : name}</label>`;
  return names.length > 1 && html`<fieldset><legend>${capitalized(field)}s</legend>${names.map(box)}</fieldset>`;
}

export function controls(results: Results, view: View): Markup {
  const runs = results.runs.filter(isModelled);
  const baseline = baselineOf(results, runs, view);
  const kinds = variedKindsOf(runs).map((kind) => ({ kind, policies: policiesOf(runs, kind) }));
  const pickers = kinds.map(({ kind, policies }) =>
    picker(`Baseline ${kind}`, `baseline.${kind}`, optionsOf(policies, baseline[kind])),
  );
  const themes = optionsOf(Object.keys(THEMES), view.get('theme') ?? '', (theme) => THEMES[theme]);
  const colourOf = coloursOf(runs);
  const workloads = [...new Set(results.runs.map(({ workload }) => workload))];
  const filters = [
    filterBoxes('workload', workloads, view),
    ...kinds.map(({ kind, policies }) => filterBoxes(kind, policies, view, (policy) => colourOf(kind, policy))),
  ].filter((each) => each !== false);
  const hidden = [
    ...workloads.filter((name) => view.includes('hide.workload', name)),
    ...kinds.flatMap(({ kind, policies }) => policies.filter((policy) => view.includes(`hide.${kind}`, policy))),
  ].length;
  return html`<div class="controls">${pickers}${picker('Colours', 'theme', themes)}
<span class="control"><button id="save" data-save="all">Save CSV</button> <button id="print">Print</button> <button id="reset"${view.toString() === '' && html` aria-disabled="true"`}>Reset the view</button></span>
${filters.length > 0 && collapsible('filters', hidden > 0 ? `Filters: ${hidden} hidden` : 'Filters', filters)}</div>`;
}

function sourceClause(runs: readonly RunResult[]): string {
  if (!runs.some(isModelled)) return 'every figure is measured on the host';
  const times = [
    ...(runs.some((run) => run.host && isModelled(run)) ? ['host'] : []),
    ...(runs.some(({ timeCheck }) => timeCheck) ? ['recorded'] : []),
  ];
  const exceptions = [
    ...(times.length > 0 ? [`the ${times.join(' and ')} times`] : []),
    ...(runs.every(isModelled) ? [] : ['those of real allocators, which are measured on the host']),
  ];
  return exceptions.length > 0
    ? `figures are modelled, apart from ${exceptions.join(' and ')}`
    : 'every figure is modelled';
}

export function subtitle({ results }: ReportData, view: View): string {
  const { runs, suite, provenance } = results;
  const [chosen, usual] = [view, new View()].map((each) =>
    Object.values(baselineOf(results, runs.filter(isModelled), each)).join(),
  );
  return clauses(
    `${countOf(runs.length, 'run')} of ${countOf(new Set(runs.map(({ workload }) => workload)).size, 'workload')}`,
    sourceClause(runs),
    chosen === usual && suite?.baseline?.name && `the baseline is ${suite.baseline.name}`,
    provenance && `${minuteOf(provenance.date)}, kreplay ${provenance.version} (${provenance.code?.slice(0, 8)})`,
  );
}

/** A notice with more lines than this starts collapsed, so that the findings stay on the first screen. */
const MAX_EXPANDED = 4;

/** If more runs than this share a message, they are counted and not named. */
const MAX_NAMED = 3;

function notice(id: string, tone: string, summary: string, lines: readonly string[]): Markup | false {
  return (
    lines.length > 0 &&
    html`<details id="${id}" class="notice ${tone}"${lines.length <= MAX_EXPANDED && html` open`}><summary><b>${summary}</b></summary>
<ul>${lines.map((line) => html`<li>${line}</li>`)}</ul></details>\n`
  );
}

/** Lists each distinct message with its workload, and with the runs that have it unless all do. */
function messageLines({ name, comparison }: SectionPlace, messagesOf: (run: RunResult) => readonly string[]) {
  const runs = [...comparison.finished, ...comparison.failed];
  const all = runs.flatMap((run) => [...new Set(messagesOf(run))].map((message) => ({ message, run })));
  return groupBy(all, ({ message }) => message).map((group) => {
    const [{ message }] = group;
    const which =
      group.length > MAX_NAMED ? countOf(group.length, 'run') : group.map(({ run }) => run.label).join('; ');
    const isNamed = group.length < runs.length || (runs.length === 1 && runs[0].error?.message === message);
    return `${message.startsWith(`${name}:`) ? '' : `${name}: `}${message}${isNamed ? ` (in ${which})` : ''}`;
  });
}

/** A batch's verdict names its failed runs, so only other results need a notice of them. */
export function alerts(sections: SectionPlace[], { results, warnings = [] }: ReportData): Content {
  const failed = sections.flatMap(({ comparison }) => comparison.failed);
  const failures = sections.flatMap((section) => messageLines(section, ({ error }) => (error ? [error.message] : [])));
  const runWarnings = sections.flatMap((section) => messageLines(section, (run) => run.warnings));
  const warningLines = [...new Set(runWarnings), ...warnings];
  return [
    !results.verdict && notice('failures', 'bad', countOf(failed.length, 'failed run'), failures),
    notice('warnings', '', countOf(warningLines.length, 'warning'), warningLines),
  ];
}
