import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { writeAtomically } from '../../results/files.ts';
import { jsonOption, listOption, textOption } from '../options.ts';
import { EXIT_FAILED, print, printJson, printProblem } from '../output.ts';

const COMPARE_FORMAT = 1;
const ROWS_SHOWN = 20;

export const comparisonOptions = {
  threshold: listOption(
    "How far metrics may move, as METRIC=2% or METRIC=AMOUNT; * is any text [default: the suite's]",
  ),
  all: { type: 'boolean', describe: 'Leave nothing out of the output' },
  json: jsonOption,
} satisfies Record<string, Options>;

export const maxRowsOf = ({ all }: { all?: boolean }): number => (all ? Number.POSITIVE_INFINITY : ROWS_SHOWN);

const options = {
  ...comparisonOptions,
  markdown: textOption('Also write the tables to this file, for a pull request'),
} satisfies Record<string, Options>;

export const compare: CommandModule<object, InferredOptionTypes<typeof options> & { old: string; new: string }> = {
  command: 'compare <old> <new>',
  describe: 'List what got better and worse, and exit with 1 on a regression',
  builder: (yargs) =>
    yargs
      .positional('old', { type: 'string', demandOption: true, describe: "Results, their folder, or bench's JSON" })
      .positional('new', { type: 'string', demandOption: true, describe: 'The same, from after the change' })
      .options(options)
      .strict()
      .example('$0 compare results/nightly-baseline.json results/nightly', 'Hold a batch against its baseline')
      .example("$0 compare old new --threshold 'alloc.*=2%' --markdown pr.md", 'Allow some change, and write it up'),
  async handler(args) {
    const { compareSides, readSide } = await import('../../results/compare/files.ts');
    const { parseThresholds } = await import('../../results/compare/thresholds.ts');
    const { describeDifferences } = await import('../../report/differences.ts');
    const { findingsMarkdown, findingsText } = await import('../../report/findings.ts');
    const thresholds = parseThresholds(args.threshold ?? []);
    const [before, after] = [await readSide(args.old), await readSide(args.new)];
    const differences = compareSides(before, after, thresholds);
    if (before.host && after.host && before.host !== after.host)
      printProblem('warning', `the timings are from different hosts: ${before.host}, and ${after.host}`);

    const findings = describeDifferences(differences, args.all ? 'all' : 'notable');
    if (args.markdown !== undefined) await writeAtomically(args.markdown, findingsMarkdown(findings, maxRowsOf(args)));
    if (args.json) printJson({ format: COMPARE_FORMAT, old: before.path, new: after.path, ...differences });
    else print(findingsText(findings, maxRowsOf(args)));
    if (differences.regressions > 0) process.exitCode = EXIT_FAILED;
  },
};
