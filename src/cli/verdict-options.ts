// The options of the commands that give a verdict: batch, merge and compare.

import type { InferredOptionTypes } from 'yargs';
import { listOption, switchOption, textOption } from './options.ts';

const ROWS_SHOWN = 20;

export const verdictOptions = {
  gate: switchOption('Also exit with 1 if the baseline is missing, or one of its runs has no successor'),
  'gate-on': listOption("Let only these metrics regress; * is any text [default: the suite's, or all]"),
  limit: listOption("Bounds that every run must keep, beside the suite's, such as 'alloc.utilization>=0.6'"),
  markdown: textOption('Also write the verdict to this file, for a pull request'),
  junit: textOption('Also write the verdict to this file as JUnit XML, with a test case for each config'),
  all: switchOption('Leave nothing out of the output'),
};

export type VerdictArgs = InferredOptionTypes<typeof verdictOptions>;

export const maxRowsOf = ({ all }: { all?: boolean }): number => (all ? Number.POSITIVE_INFINITY : ROWS_SHOWN);
