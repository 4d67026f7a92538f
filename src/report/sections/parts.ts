// The small pieces that every section uses.

import { definitionOf, directionOf } from '../../results/metrics.ts';
import type { Chart } from '../charts/chart.ts';
import { type Content, html, type Markup } from '../markup.ts';
import { formatMargin } from '../model/entry.ts';
import { TIE_MARGIN } from '../model/ranking.ts';
import type { WorkloadSection } from '../model/workload-section.ts';

export interface PlacedChart {
  readonly chart: Chart;
  /** The workload and its origin. */
  readonly about: string;
}

/** Keeps the charts that a page has places for, by the name of their files. They are drawn later. */
export class ChartCollector {
  readonly all = new Map<string, PlacedChart>();

  place({ number, comparison }: WorkloadSection, charts: readonly (Chart | undefined | false)[]): Markup | false {
    const { workload, origin } = comparison;
    const stem = `${number}-${(workload.split(/[/\\]/).at(-1) ?? '').replace(/\W+/g, '-').slice(0, 60)}`;
    const figures = charts.flatMap((chart) => {
      if (!chart) return [];
      const name = `${stem}.${chart.name.replace(/\W+/g, '-')}`;
      const id = this.all.has(name) ? `${name}-b` : name;
      this.all.set(id, { chart, about: `${workload} (${origin})` });
      const save = (kind: string, words: string): Markup =>
        html`<button id="${id}.${kind}" data-save="${kind}" aria-label="Save ${chart.title} as ${words}">${words}</button>`;
      return html`<figure${chart.wide === true && html` class="wide"`}><h4>${chart.title}</h4>
<div class="chart" data-chart="${id}" role="img" aria-label="${chart.title}" tabindex="0"></div>
<figcaption>${chart.caption} <span class="save">${save('svg', 'SVG')}${save('vl.json', 'Vega-Lite')}${save('csv', 'CSV')}</span></figcaption></figure>\n`;
    });
    return figures.length > 0 && html`<div class="charts">${figures}</div>`;
  }
}

/** A policy or a run, with its colour. */
export const withSwatch = (name: string, colour: string): Markup =>
  html`<span class="policy"><i style="background:${colour}"></i>${name}</span>`;

/** A margin, marked as better or worse by a sign as well as by colour. */
export function marginText(metric: string, share: number | undefined): Markup | false {
  if (share === undefined) return false;
  const gain = Math.abs(share) < TIE_MARGIN ? 0 : Math.sign(directionOf(metric) * share);
  const verdict = ['worse', 'level', 'better'][gain + 1];
  return html`<span class="margin ${verdict}"${gain !== 0 && html` title="${verdict}"`}>${formatMargin(share)}</span>`;
}

export type Options = readonly (readonly [value: string, text: string])[];

export const optionsOf = (options: Options, chosen: string): Markup[] =>
  options.map(([value, text]) => html`<option value="${value}"${value === chosen && html` selected`}>${text}</option>`);

export const picker = (label: string, key: string, options: Content): Markup =>
  html`<label class="control">${label} <select id="${key}" data-key="${key}">${options}</select></label>`;

/** The workload's main measures come first. */
export function metricPicker(
  section: WorkloadSection,
  choice: string,
  metrics: readonly string[],
  chosen: string,
): Markup {
  const main = section.mainMetrics.filter((name) => metrics.includes(name));
  const others = metrics.filter((name) => !main.includes(name));
  const options = (names: readonly string[]): Markup[] =>
    optionsOf(
      names.map((name) => [name, `${definitionOf(name)?.label ?? name} (${name.split('.')[0]})`]),
      chosen,
    );
  return picker(
    'Measure',
    section.key(choice),
    html`${options(main)}<optgroup label="Others">${options(others)}</optgroup>`,
  );
}

export const collapsible = (id: string, summary: Content, inside: Content): Markup =>
  html`<details id="${id}"><summary>${summary}</summary>${inside}</details>\n`;
