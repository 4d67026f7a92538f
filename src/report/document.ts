import { formatMetric, METRICS, type MetricName } from '../results/metrics.ts';
import type { Chart } from './charts/chart.ts';
import type { Comparison, LabelledRun } from './comparison.ts';
import { bucketGrid, type Grid, rankingGrid, typeGrid } from './grid.ts';
import { html, Markup, scriptJson } from './markup.ts';

export interface Section {
  readonly id: string;
  readonly comparison: Comparison;
  readonly charts: readonly (Chart & { readonly file: string })[];
}

/** The page's bundled script and style. */
export interface Assets {
  readonly script: string;
  readonly style: string;
}

function table(caption: string, { head, rows }: Grid): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`,
  );
  return html`<div class="table" tabindex="0"><table>
<caption>${caption}</caption>
<thead><tr>${head.map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
<tbody>${body}</tbody>
</table></div>`;
}

/** Who has the best value of a metric, among the runs that met as many requests as any. */
function leader({ ranked }: Comparison, name: MetricName, question: string): Markup | false {
  const rivals = ranked.filter(
    ({ metrics }) => name in metrics && metrics['alloc.failures'] === ranked[0].metrics['alloc.failures'],
  );
  const values = rivals.map(({ metrics }) => metrics[name]);
  const best = METRICS[name].better === 'higher' ? Math.max(...values) : Math.min(...values);
  const leaders = rivals.filter(({ metrics }) => metrics[name] === best).map(({ label }) => label);
  const answer = html`<li><span>${question}</span> <strong>${leaders.join(' = ')}</strong> ${formatMetric(name, best)}</li>`;
  return leaders.length < rivals.length && answer;
}

function figure({ title, caption, wide, spec, file }: Section['charts'][number]): Markup {
  return html`<figure class="${wide ? 'wide' : 'half'}">
<h3>${title}</h3>
<div class="chart"><script type="application/json">${scriptJson(spec)}</script></div>
<figcaption>${caption} <a href="${file}">Vega-Lite</a></figcaption>
</figure>\n`;
}

function statistics({ label, tables: { buckets = [], types = [] } }: LabelledRun, index: number): Markup {
  const largestFirst = types.toSorted((a, b) => b.highUseBytes - a.highUseBytes);
  return html`<details${index === 0 && html` open`}><summary>${label}</summary><div class="pair">
${table('Memory statistics by bucket size', bucketGrid(buckets))}
${table('Memory statistics by type', typeGrid(largestFirst))}
</div></details>\n`;
}

function section({ id, comparison, charts }: Section): Markup {
  const { workload, origin, setting, ranked, failed, warnings } = comparison;
  return html`<section id="${id}">
<h2>${workload} <span class="origin">${origin}</span></h2>
<p class="setting">${setting}</p>
${failed.map(({ label, error }) => html`<p class="notice failed"><strong>${label} failed.</strong> ${error?.message ?? ''}</p>\n`)}
${warnings.map((warning) => html`<p class="notice">${warning}</p>\n`)}
<ul class="leaders">
${leader(comparison, 'alloc.utilization', 'Best utilization')}
${leader(comparison, 'alloc.meanCostNs', 'Cheapest mean call')}
${leader(comparison, 'alloc.maxCostNs', 'Cheapest worst call')}
</ul>
${ranked.length > 0 && table('Modelled figures, best use of memory first', rankingGrid(comparison))}
<div class="charts">${charts.map(figure)}</div>
${ranked.length > 0 && html`<h3>Buckets and types at the end of the run</h3>`}
${ranked.map(statistics)}
</section>\n`;
}

function glossary(): Markup {
  const entries = Object.values(METRICS).map(
    ({ label, meaning, better }) =>
      html`<dt>${label}</dt><dd>${meaning}${better !== undefined && `; ${better} is better`}</dd>\n`,
  );
  return html`<section id="terms"><h2>What the figures mean</h2><dl>${entries}</dl></section>`;
}

export function reportHtml(sections: readonly Section[], { script, style }: Assets): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kreplay: ${sections.map(({ comparison }) => comparison.workload).join(', ')}</title>
<link rel="icon" href="data:,">
<style>${new Markup(style)}</style>
</head>
<body>
<header>
<h1>kreplay report</h1>
<p>Each workload was replayed on an emulated machine. Every figure here is modelled; none was measured on the host.</p>
<nav>${sections.map(({ id, comparison }) => html`<a href="#${id}">${comparison.workload}</a> `)}<a href="#terms">What the figures mean</a></nav>
</header>
<main>
${sections.map(section)}
${glossary()}
</main>
<script>${new Markup(script)}</script>
</body>
</html>
`.text;
}
