import { formatMetric, METRICS, type MetricName } from '../results/metrics.ts';
import { besidePaper } from './calibration.ts';
import type { TopicChart } from './charts/index.ts';
import { byScale, type Comparison, type LabelledRun, type Ranking } from './comparison.ts';
import { bucketGrid, commandGrid, disagreementGrid, type Grid, rankingGrid, typeGrid } from './grid.ts';
import { html, Markup, scriptJson } from './markup.ts';

export interface Section {
  readonly id: string;
  readonly comparison: Comparison;
  readonly charts: readonly (TopicChart & { readonly file: string })[];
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

/** Who has the best value of a metric, among the runs that did as much work as any. A bound does not compete. */
function leader({ policy, runs: ranked }: Ranking, name: MetricName, question: string): Markup | false {
  const undone = ({ metrics }: LabelledRun): number =>
    (metrics['alloc.failures'] ?? 0) + (metrics['proc.failedForks'] ?? 0) + (metrics['vm.outOfMemory'] ?? 0);
  const competes = ({ bounds, config }: LabelledRun): boolean =>
    !bounds?.includes(config[policy]) && (policy !== 'pager' || byScale(config, ranked[0].config) === 0);
  const rivals = ranked.filter((run) => name in run.metrics && competes(run) && undone(run) === undone(ranked[0]));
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

function commands({ label, tables }: LabelledRun, index: number): Markup {
  return html`<details${index === 0 && html` open`}><summary>${label}</summary>
${table('Each process counts under the command that it ended as', commandGrid(tables.commands ?? []))}
</details>\n`;
}

function pagingFigures(runs: readonly LabelledRun[]): Markup {
  const columns = (Object.keys(METRICS) as MetricName[]).filter((name) => /^(?:vm|disk)\./.test(name));
  return html`<details><summary>Show the table</summary>${table('Modelled figures', rankingGrid({ policy: 'pager', runs, columns }))}</details>\n`;
}

const eachRun = (part: (run: LabelledRun, index: number) => Markup) => (runs: readonly LabelledRun[]) =>
  html`${runs.map(part)}`;

function rankingPart(ranking: Ranking, charts: Section['charts']): Markup {
  const { policy, order, runs } = ranking;
  const [questions, heading, details] = PARTS[policy];
  return html`<ul class="leaders">${Object.entries(questions).map(([name, question]) => leader(ranking, name as MetricName, question))}</ul>
${table(`Modelled figures, ${order}`, rankingGrid(ranking))}
<div class="charts">${charts.filter((chart) => chart.topic === policy).map(figure)}</div>
<h3>${heading}</h3>
${details(runs)}`;
}

const PARTS = {
  allocator: [
    {
      'alloc.utilization': 'Best utilization',
      'alloc.meanCostNs': 'Cheapest mean call',
      'alloc.maxCostNs': 'Cheapest worst call',
    },
    'Buckets and types at the end of the run',
    eachRun(statistics),
  ],
  scheduler: [
    {
      'sched.meanTurnaroundUs': 'Shortest mean turnaround',
      'sched.p99WakeupUs': 'Quickest 99th percentile wake-up',
      'sched.fairness': 'Fairest',
    },
    'By command',
    eachRun(commands),
  ],
  pager: [
    { 'vm.faults': 'Fewest faults', 'vm.pageouts': 'Fewest page-outs', 'vm.stalledUs': 'Least time stalled' },
    'All figures of paging',
    pagingFigures,
  ],
} as const;

function fidelityPart({ comparison, charts }: Section): Markup {
  const disagreements = disagreementGrid(comparison);
  return html`<div class="charts">${charts.filter(({ topic }) => topic === 'fidelity').map(figure)}</div>
${disagreements.rows.length > 0 && table('Where the kernel disagreed with the recording', disagreements)}`;
}

function paperPart(comparison: Comparison): Markup | false {
  const paper = besidePaper(comparison);
  return (
    paper !== undefined &&
    html`<h3>Beside the paper</h3>
<p>${paper.note}</p>
${table('Memory statistics by bucket size', paper.buckets)}
${table('Memory statistics by type', paper.types)}
<div class="prose">${table("The paper's other claims", paper.claims)}</div>`
  );
}

function section(part: Section): Markup {
  const { workload, origin, setting, fidelity, pagingNotes, rankings, failed, warnings } = part.comparison;
  return html`<section id="${part.id}">
<h2>${workload} <span class="origin">${origin}</span></h2>
<p class="setting">${setting}${fidelity !== undefined && html`<br>${fidelity}`}</p>
${failed.map(({ label, error }) => html`<p class="notice failed"><strong>${label} failed.</strong> ${error?.message ?? ''}</p>\n`)}
${[...pagingNotes, ...warnings].map((warning) => html`<p class="notice">${warning}</p>\n`)}
${paperPart(part.comparison)}
${rankings.map((ranking) => rankingPart(ranking, part.charts))}
${fidelityPart(part)}
</section>\n`;
}

function glossary(sections: readonly Section[]): Markup {
  const used = new Set(
    sections.flatMap(({ comparison }) => comparison.finished.flatMap(({ metrics }) => Object.keys(metrics))),
  );
  const entries = Object.entries(METRICS)
    .flatMap(([name, metric]) => (used.has(name) ? [metric] : []))
    .map(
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
${glossary(sections)}
</main>
<script>${new Markup(script)}</script>
</body>
</html>
`.text;
}
