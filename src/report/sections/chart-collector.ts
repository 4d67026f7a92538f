import type { Chart } from '../charts/chart.ts';
import { html, type Markup } from '../markup.ts';
import type { WorkloadSection } from '../model/workload-section.ts';

export interface PlacedChart {
  readonly chart: Chart;
  /** The workload and its origin. */
  readonly about: string;
}

/** Collects a page's charts by the names of their files, while the page is rendered. They are drawn later. */
export class ChartCollector {
  readonly all = new Map<string, PlacedChart>();

  /** Adds the charts that exist, and returns the HTML with a placeholder for each. */
  add({ number, comparison }: WorkloadSection, charts: readonly (Chart | undefined | false)[]): Markup | false {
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
