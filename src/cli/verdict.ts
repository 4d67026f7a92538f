// Reads the options that decide a verdict, and gives the verdict out: as the exit status, and in the files asked for.

import { checkOutput } from '../io/output/destination.ts';
import { writeOutput } from '../io/output/write.ts';
import type { Findings } from '../report/grid.ts';
import { junitXml } from '../report/junit.ts';
import { findingsMarkdown } from '../report/terminal.ts';
import { describeVerdict } from '../report/verdict.ts';
import { JUNIT, MARKDOWN } from '../results/files.ts';
import type { Results } from '../results/result.ts';
import { gatedMetrics, type JudgeOptions } from '../results/verdict/judge.ts';
import { parseLimit } from '../results/verdict/limits.ts';
import type { Verdict } from '../results/verdict/verdict.ts';
import { maxRowsOf, type VerdictArgs } from './verdict-options.ts';

/** Throws if an option is wrong or a file could not be written, so commands call this before they do any work. */
export function judgeOptionsOf(args: VerdictArgs): JudgeOptions {
  const { gate, 'gate-on': gateOn, limit = [], markdown, junit } = args;
  for (const pattern of gateOn ?? []) gatedMetrics(pattern);
  for (const text of limit) parseLimit(text);
  if (markdown !== undefined) checkOutput(markdown, MARKDOWN);
  if (junit !== undefined) checkOutput(junit, JUNIT);
  return { gate, gateOn, limits: limit.map((text) => ({ require: text })) };
}

/** Sets the exit status, writes the Markdown and JUnit files, and returns the findings for the terminal. */
export async function deliverVerdict(
  verdict: Verdict,
  { suite, runs }: Results,
  args: VerdictArgs,
  extend = (findings: Findings): Findings => findings,
): Promise<Findings> {
  if (verdict.exitStatus > 0) process.exitCode = verdict.exitStatus;
  const described = describeVerdict(verdict, runs);
  const findings = extend(described);
  if (args.markdown !== undefined)
    await writeOutput(args.markdown, MARKDOWN, findingsMarkdown(findings, maxRowsOf(args)));
  if (args.junit !== undefined) await writeOutput(args.junit, JUNIT, junitXml(suite?.name ?? 'kreplay', described));
  return findings;
}
