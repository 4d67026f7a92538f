import { dirname } from 'node:path';
import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { InputError } from '../../base/input-error.ts';
import { reportDataFor, writePage } from '../../report/write.ts';
import { asResults, readJson } from '../../results/read.ts';
import { textOption } from '../options.ts';
import { print, printProblem } from '../output.ts';

const options = {
  svg: { type: 'boolean', describe: 'Also write each figure as an SVG file; this needs no browser' },
  view: textOption("The choices for those figures: a report's address, or the part of it after the #"),
  out: textOption("The folder for the report [default: the results' own]"),
} satisfies Record<string, Options>;

export const report: CommandModule<object, InferredOptionTypes<typeof options> & { results: string }> = {
  command: 'report <results>',
  describe: 'Write the report of stored results again',
  builder: (yargs) =>
    yargs
      .positional('results', { type: 'string', demandOption: true, describe: 'Their folder, or their file' })
      .options(options)
      .strict()
      .example('$0 report results/nightly', 'Rebuild index.html')
      .example('$0 report results/nightly --svg --out figures', 'Write the figures for a paper'),
  async handler(args) {
    const { path, document } = await readJson(args.results);
    const results = await asResults(document, path);
    if (results.runs.length === 0) throw new InputError(`${path}: these results have no runs`);
    const data = await reportDataFor(results, dirname(path));
    for (const warning of data.warnings ?? []) printProblem('warning', warning);
    const view = args.view?.replace(/^[^#]*#/, '');
    print(`Report: ${await writePage(data, args.out ?? dirname(path), { svg: args.svg, view })}`);
  },
};
