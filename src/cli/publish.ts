import { compareByWorkload } from '../report/comparison.ts';
import { comparisonText } from '../report/comparison-text.ts';
import { writeResults } from '../report/write.ts';
import type { Results } from '../results/result.ts';
import { EXIT_FAILED, print, printJson, printNote } from './output.ts';

/** Writes results and their report, and prints them. */
export async function publish(
  results: Results,
  folder: string,
  args: { json?: boolean; vmstat?: boolean },
): Promise<void> {
  if (results.runs.some(({ error }) => error)) process.exitCode = EXIT_FAILED;
  const page = await writeResults(results, folder);
  if (args.json) {
    printJson(results);
    printNote(`Report: ${page}`);
  } else {
    const tables = compareByWorkload(results.runs).map((comparison) =>
      comparisonText(comparison, args.vmstat === true),
    );
    print(...tables, `All figures are modelled.\nReport: ${page}`);
  }
}
