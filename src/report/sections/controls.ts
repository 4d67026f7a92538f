// The controls that act on the whole page.

import { POLICY_KINDS } from '../../results/axes.ts';
import type { Results } from '../../results/result.ts';
import { capitalized, html, type Markup } from '../markup.ts';
import { coloursOf } from '../model/colours.ts';
import type { View } from '../model/view.ts';
import { baselineOf, policiesOf } from '../model/workload-section.ts';
import { collapsible, optionsOf, picker, withSwatch } from './widgets.ts';

const THEMES: Readonly<Record<string, string>> = { '': 'As the system', light: 'Light', dark: 'Dark' };

/** A check box for each workload or policy, which hides it when cleared. */
function filterBoxes(
  field: string,
  names: readonly string[],
  view: View,
  colour?: (name: string) => string,
): Markup | false {
  const key = `hide.${field}`;
  const box = (name: string, index: number): Markup =>
    html`<label><input type="checkbox" id="${key}.${index}" data-key="${key}" value="${name}"${!view.has(key, name) && html` checked`}>${colour ? withSwatch(name, colour(name)) : name}</label>`;
  return names.length > 1 && html`<fieldset><legend>${capitalized(field)}s</legend>${names.map(box)}</fieldset>`;
}

export function controls(results: Results, view: View): Markup {
  const { runs } = results;
  const baseline = baselineOf(results, runs, view);
  const kinds = POLICY_KINDS.map((kind) => ({ kind, policies: policiesOf(runs, kind) })).filter(
    ({ policies }) => policies.length > 1,
  );
  const pickers = kinds.map(({ kind, policies }) =>
    picker(`Baseline ${kind}`, `baseline.${kind}`, optionsOf(policies, baseline[kind])),
  );
  const themes = optionsOf(Object.keys(THEMES), view.get('theme') ?? '', (theme) => THEMES[theme]);
  const colourOf = coloursOf(runs);
  const workloads = [...new Set(runs.map(({ workload }) => workload))];
  const filters = [
    filterBoxes('workload', workloads, view),
    ...kinds.map(({ kind, policies }) => filterBoxes(kind, policies, view, (policy) => colourOf(kind, policy))),
  ].filter((each) => each !== false);
  const hidden = [
    ...workloads.filter((name) => view.has('hide.workload', name)),
    ...kinds.flatMap(({ kind, policies }) => policies.filter((policy) => view.has(`hide.${kind}`, policy))),
  ].length;
  return html`<div class="controls">${pickers}${picker('Colours', 'theme', themes)}
<span class="control"><button id="save" data-save="all">Save CSV</button> <button id="print">Print</button> <button id="reset"${view.toString() === '' && html` aria-disabled="true"`}>Reset the view</button></span>
${filters.length > 0 && collapsible('filters', hidden > 0 ? `Filters: ${hidden} hidden` : 'Filters', filters)}</div>`;
}
