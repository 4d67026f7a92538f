// Runs a batch with every output, and reads the verdict back from each place that shows it.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { kreplay } from './files.ts';
import { allocatorThat } from './suites.ts';

/** The source of an allocator that takes this many 4 KiB pages for each request, or throws if that is 0. */
export const allocatorTaking = (pages) =>
  allocatorThat(pages === 0 ? "throw new Error('no luck')" : `size = ${pages} * 4096`);

const unescaped = (markup) =>
  markup.replace(/<[^>]*>/g, '').replace(/&#(\d+);/g, (_, code) => String.fromCharCode(Number(code)));

/** Gives the text of the verdict at the top of a page. */
export function verdictIn(page) {
  const [, state, markup] = /<div id="verdict" data-state="(\w+)">(.*?)<div class="controls">/s.exec(page);
  const topics = [...markup.matchAll(/<div id="([\w-]+)" class="topic">(.*?)<\/ul>/gs)];
  return {
    state,
    headline: unescaped(/<h2>(.*?)<\/h2>/.exec(markup)[1]),
    text: unescaped(markup),
    /** The lines that are shown without a click, by topic. */
    lines: Object.fromEntries(topics.map(([, id, list]) => [id, list.split('<li>').slice(1).map(unescaped)])),
  };
}

export const topOfPage = (folder) => verdictIn(readFileSync(join(folder, 'index.html'), 'utf8'));

/** Runs `batch` or `merge` in a folder, with its results in `out`. */
export function judged(cwd, args, out = 'out') {
  const outputs = ['--out', out, '--markdown', 'pr.md', '--junit', 'junit.xml', '--json'];
  const { status, stdout, stderr } = kreplay([...args, ...outputs], { cwd });
  if (stdout === '') throw new Error(stderr);
  const read = (name) => readFileSync(join(cwd, name), 'utf8');
  return {
    status,
    terminal: stderr.slice(stderr.search(/^(?:Passed|Incomplete|Failed): /m)),
    verdict: JSON.parse(stdout).verdict,
    stored: JSON.parse(read(join(out, 'results.json'))).verdict,
    markdown: read('pr.md').replace(/` (.*?) `/g, '$1'),
    junit: read('junit.xml'),
    page: topOfPage(join(cwd, out)),
  };
}

/** Moves every night in a folder's history one day into the past. */
export function passOneDay(folder) {
  for (const name of readdirSync(join(folder, 'history'))) {
    const path = join(folder, 'history', name);
    const night = JSON.parse(readFileSync(path, 'utf8'));
    night.provenance.date = new Date(Date.parse(night.provenance.date) - 24 * 3600 * 1000).toISOString();
    writeFileSync(path, JSON.stringify(night));
  }
}
