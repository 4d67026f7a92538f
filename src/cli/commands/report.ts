import { dirname } from 'node:path';
import { InputError } from '../../base/input-error.ts';
import { reportDataFor } from '../../report/report-data.ts';
import { writePage } from '../../report/write.ts';
import { asResults, readJson } from '../../results/read.ts';
import { judge } from '../../results/verdict/judge.ts';
import { defineCommand, requiredText, switchOption, textOption } from '../options.ts';
import { print, printProblem } from '../output.ts';

export const report = defineCommand({
  command: 'report <results>',
  describe: 'Write the report of stored results again',
  positionals: { results: requiredText('Their folder, or their file') },
  options: {
    svg: switchOption('Also write each figure as an SVG file; this needs no browser'),
    view: textOption("The choices for those figures: a report's address, or the part of it after the #"),
    out: textOption("The folder for the report [default: the results' own]"),
  },
  examples: {
    'results/nightly': 'Rebuild index.html',
    'results/nightly --svg --out figures': 'Write the figures for a paper',
  },
  async handler(args) {
    const { path, document } = await readJson(args.results);
    const results = await asResults(document, path);
    if (results.runs.length === 0) throw new InputError(`${path}: these results have no runs`);
    // A night in the history has no verdict, and neither has a shard or a batch of an earlier release.
    const verdict = results.verdict ?? (results.suite && judge(results, { gap: { reason: 'verdict not stored' } }));
    const data = await reportDataFor({ ...results, verdict }, dirname(path));
    for (const warning of data.warnings ?? []) printProblem('warning', warning);
    const view = args.view?.replace(/^[^#]*#/, '');
    print(`Report: ${await writePage(data, args.out ?? dirname(path), { svg: args.svg, view })}`);
  },
});
