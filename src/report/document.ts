// The one file of a report: its page as first seen, its data, and its script and style.

import { readFile } from 'node:fs/promises';
import { gzipSync } from 'node:zlib';
import { groupBy } from '../base/group-by.ts';
import { packagePath } from '../io/package-files.ts';
import type { RunResult } from '../results/result.ts';
import { html, Markup } from './markup.ts';
import type { ReportData } from './model/data.ts';
import { keyWithout } from './model/entry.ts';

/** With the script and the page, this keeps a report under 15 MB. */
const MAX_DATA_CHARACTERS = 10_000_000;

const packed = (data: ReportData): string => gzipSync(JSON.stringify(data)).toString('base64');
const bare = (run: RunResult): RunResult => ({ ...run, series: {} });

/**
 * The page draws the series of a config's first seed only. If those are still too much, it leaves out more and more
 * of each workload's later runs' series.
 */
function payloadOf(data: ReportData): string {
  const { runs } = data.results;
  const firsts = groupBy(runs, ({ workload, config }) => workload + keyWithout(config, 'seed')).map(([first]) => first);
  const workloads = groupBy(firsts, ({ workload }) => workload);
  for (let share = 1; ; ) {
    const kept = new Set(workloads.flatMap((all) => all.slice(0, Math.round(share * all.length))));
    const payload = packed({
      ...data,
      results: { ...data.results, runs: runs.map((run) => (kept.has(run) ? run : bare(run))) },
    });
    if (payload.length <= MAX_DATA_CHARACTERS || kept.size === 0) return payload;
    share *= (0.9 * MAX_DATA_CHARACTERS) / payload.length;
  }
}

export async function reportHtml(data: ReportData, body: Markup): Promise<Buffer> {
  const [style, script] = await Promise.all(
    ['style.css', 'main.js'].map((file) => readFile(packagePath(`dist/page/${file}`))),
  );
  const { suite, runs } = data.results;
  const start = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kreplay: ${suite?.name ?? [...new Set(runs.map(({ workload }) => workload))].join(', ')}</title>
<link rel="icon" href="data:,">
<style>${new Markup(style.toString())}</style>
</head>
<body>
<div id="report">${body}</div>
<noscript>The charts and the controls need JavaScript.</noscript>
<script id="data" type="application/gzip">${new Markup(payloadOf(data))}</script>
<script>`;
  // The script is a megabyte, and is left as bytes.
  return Buffer.concat([Buffer.from(start.text), script, Buffer.from('</script>\n</body>\n</html>\n')]);
}
