import { writeOutput } from '../../io/output/write.ts';
import { MARKDOWN } from '../../results/files.ts';
import { defineCommand, jsonOption, listOption, requiredText, switchOption, textOption } from '../options.ts';
import { EXIT_FAILED, print, printJson, printProblem } from '../output.ts';

const COMPARE_FORMAT = 1;
const ROWS_SHOWN = 20;

export const comparisonOptions = {
  threshold: listOption(
    "How far metrics may move, as METRIC=2% or METRIC=AMOUNT; * is any text [default: the suite's]",
  ),
  all: switchOption('Leave nothing out of the output'),
  json: jsonOption,
};

export const maxRowsOf = ({ all }: { all?: boolean }): number => (all ? Number.POSITIVE_INFINITY : ROWS_SHOWN);

export const compare = defineCommand({
  command: 'compare <old> <new>',
  describe: 'List what got better and worse, and exit with 1 on a regression',
  positionals: {
    old: requiredText("Results, their folder, or bench's JSON"),
    new: requiredText('The same, from after the change'),
  },
  options: { ...comparisonOptions, markdown: textOption('Also write the tables to this file, for a pull request') },
  examples: {
    'results/nightly-baseline.json results/nightly': 'Hold a batch against its baseline',
    "old new --threshold 'alloc.*=2%' --markdown pr.md": 'Allow some change, and write it up',
  },
  async handler(args) {
    const { compareSides, readSide } = await import('../../results/compare/files.ts');
    const { parseThresholds } = await import('../../results/compare/thresholds.ts');
    const { describeDifferences } = await import('../../report/differences.ts');
    const { findingsMarkdown, findingsText } = await import('../../report/terminal.ts');
    const thresholds = parseThresholds(args.threshold ?? []);
    const [before, after] = [await readSide(args.old), await readSide(args.new)];
    const differences = compareSides(before, after, thresholds);
    if (before.host && after.host && before.host !== after.host)
      printProblem('warning', `the timings are from different hosts: ${before.host}, and ${after.host}`);

    const findings = describeDifferences(differences, args.all ? 'all' : 'notable');
    if (args.markdown !== undefined)
      await writeOutput(args.markdown, MARKDOWN, findingsMarkdown(findings, maxRowsOf(args)));
    if (args.json) printJson({ format: COMPARE_FORMAT, old: before.path, new: after.path, ...differences });
    else print(findingsText(findings, maxRowsOf(args)));
    if (differences.regressions > 0) process.exitCode = EXIT_FAILED;
  },
});
