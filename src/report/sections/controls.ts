// The controls that act on the whole page.

import { POLICY_KINDS } from '../../results/axes.ts';
import type { Results } from '../../results/result.ts';
import { html, type Markup } from '../markup.ts';
import { coloursOf } from '../model/colours.ts';
import type { View } from '../model/view.ts';
import { baselineOf, policiesOf } from '../model/workload-section.ts';
import { collapsible, optionsOf, picker, withSwatch } from './parts.ts';

const THEMES = [
  ['', 'As the system'],
  ['light', 'Light'],
  ['dark', 'Dark'],
] as const;

function filter(
  field: string,
  names: readonly string[],
  view: View,
  colour?: (name: string) => string,
): Markup | false {
  const key = `hide.${field}`;
  const box = (name: string, index: number): Markup =>
    html`<label><input type="checkbox" id="${key}.${index}" data-key="${key}" value="${name}"${!view.has(key, name) && html` checked`}>${colour ? withSwatch(name, colour(name)) : name}</label>`;
  return (
    names.length > 1 &&
    html`<fieldset><legend>${field[0].toUpperCase()}${field.slice(1)}s</legend>${names.map(box)}</fieldset>`
  );
}

export function controls(results: Results, view: View): Markup {
  const { runs } = results;
  const baseline = baselineOf(results, runs, view);
  const kinds = POLICY_KINDS.map((kind) => ({ kind, policies: policiesOf(runs, kind) })).filter(
    ({ policies }) => policies.length > 1,
  );
  const pickers = kinds.map(({ kind, policies }) =>
    picker(
      `Baseline ${kind}`,
      `baseline.${kind}`,
      optionsOf(
        policies.map((each) => [each, each]),
        baseline[kind],
      ),
    ),
  );
  const colourOf = coloursOf(runs);
  const workloads = [...new Set(runs.map(({ workload }) => workload))];
  const filters = [
    filter('workload', workloads, view),
    ...kinds.map(({ kind, policies }) => filter(kind, policies, view, (policy) => colourOf(kind, policy))),
  ].filter((each) => each !== false);
  const hidden = [
    ...workloads.filter((name) => view.has('hide.workload', name)),
    ...kinds.flatMap(({ kind, policies }) => policies.filter((policy) => view.has(`hide.${kind}`, policy))),
  ].length;
  return html`<div class="controls">${pickers}${picker('Colours', 'theme', optionsOf(THEMES, view.get('theme') ?? ''))}
<span class="control"><button id="save" data-save="all">Save CSV</button> <button id="print">Print</button> <button id="reset"${view.toString() === '' && html` aria-disabled="true"`}>Reset the view</button></span>
${filters.length > 0 && collapsible('filters', hidden > 0 ? `Filters: ${hidden} hidden` : 'Filters', filters)}</div>`;
}
