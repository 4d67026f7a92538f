import { assumptionSentences } from '../../base/assumptions.ts';
import { countOf, formatBytes, formatCount, formatNs, formatShare } from '../../base/units.ts';
import { gridText, printable } from '../../report/terminal.ts';
import { parseWholeNumber } from '../../results/value-types.ts';
import { type Log2Bucket, summarise, type TraceSummary } from '../../workloads/trace/summary.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { defineCommand, jsonOption, readingOptions, readNamedWorkloads, textOption } from '../options.ts';
import { print, printJson } from '../output.ts';

const INSPECT_FORMAT = 1;
const BAR_WIDTH = 30;

function histogramText(head: string, bands: readonly Log2Bucket[], format: (upTo: number) => string): string {
  const total = bands.reduce((sum, { count }) => sum + count, 0);
  const most = Math.max(...bands.map(({ count }) => count));
  let soFar = 0;
  const rows = bands.map(({ upTo, count }) => {
    soFar += count;
    const bar = '#'.repeat(Math.ceil((BAR_WIDTH * count) / most)).padEnd(BAR_WIDTH);
    return [format(upTo), formatCount(count), formatShare(soFar / total), bar];
  });
  return gridText({ head: [head, 'Blocks', 'So far', ''], rows }, 0);
}

function truncatedTable(head: string[], rows: string[][], top: number): string {
  const more = rows.length > top ? `\nand ${formatCount(rows.length - top)} more; --top shows them` : '';
  return gridText({ head, rows: rows.slice(0, top) }) + more;
}

function typesText({ types }: TraceSummary, top: number): string {
  const rows = types.map((row) => [
    row.type,
    formatCount(row.requests),
    formatBytes(row.requestedBytes),
    formatCount(row.liveAtEnd),
  ]);
  return truncatedTable(['Type', 'Requests', 'Requested', 'Live at end'], rows, top);
}

function unmodelledText({ processes }: TraceSummary, top: number): string[] {
  const { unmodelled = [] } = processes ?? {};
  if (unmodelled.length === 0) return [];
  const sum = (field: 'count' | 'share'): number => unmodelled.reduce((total, row) => total + row[field], 0);
  const rows = unmodelled.map(({ call, count, share }) => [call, formatCount(count), formatShare(share)]);
  const title = `Unmodelled, and so replayed only as time: ${countOf(sum('count'), 'call')}, or ${formatShare(sum('share'))} of all`;
  return [`${title}\n${truncatedTable(['Call', 'Count', 'Share'], rows, top)}`];
}

export const referencesText = ({ count, partial }: { count: number; partial: boolean }): string =>
  countOf(count, partial ? 'page fault' : 'reference');

function summaryText(workload: Workload, top: number): string[] {
  const summary = summarise(workload);
  const { requests, frees, sizes, lifetimes, types, skipped, processes, references } = summary;
  const allocations = [
    `${countOf(requests, 'request')} for ${formatBytes(summary.requestedBytes)}, of ${countOf(types.length, 'type')}`,
    `${formatBytes(summary.peakRequestedBytes)} live at the peak; ${countOf(requests - frees, 'block')} live at the end`,
    `${countOf(frees, 'free')}, ${formatCount(summary.impliedFrees)} of them implied; ${formatCount(summary.unmatchedFrees)} unmatched`,
  ];
  const { name, origin, format } = workload;
  const overview = [
    `${printable(name)} (${origin}, ${format}): ${countOf(summary.lines, 'line')}`,
    ...assumptionSentences(workload.assumptions).map(printable),
  ];
  for (const program of summary.programs ?? [])
    overview.push(
      `${printable(program)} is a program that compiles. It has no events until it runs; kreplay run counts them by line and by variable.`,
    );
  if (format === 'efl') return [overview.join('\n')];
  if (processes) {
    const { threads, cpuUs, overheadUs } = processes;
    overview.push(`${formatCount(threads)} processes and threads, with ${formatNs(cpuUs * 1000)} of CPU time`);
    if (overheadUs > 0)
      overview.push(
        `${formatNs(overheadUs * 1000)} of that is estimated to be the tracer's overhead, and is not replayed; a run also takes it out of the calls' own times`,
      );
  }
  if (references) overview.push(`${referencesText(references)}, with ${countOf(references.writes, 'write')}`);
  if (requests > 0) overview.push(...allocations);
  const calls =
    processes?.calls.map(({ call, modelled, count }) => [call, formatCount(count), modelled ? 'yes' : 'no']) ?? [];
  const skips = skipped.map(({ reason, count, firstLine }) => [reason, formatCount(count), String(firstLine)]);
  return [
    overview.join('\n'),
    ...(calls.length > 0 ? [truncatedTable(['Call', 'Count', 'Modelled'], calls, top)] : []),
    ...unmodelledText(summary, top),
    ...(sizes.length > 0 ? [histogramText('Size, up to', sizes, formatBytes), typesText(summary, top)] : []),
    ...(lifetimes.length > 0 ? [histogramText('Lifetime in calls, up to', lifetimes, formatCount)] : []),
    skips.length > 0 ? gridText({ head: ['Skipped', 'Lines', 'First at'], rows: skips }) : 'No line was skipped.',
  ];
}

export const inspect = defineCommand({
  command: 'inspect',
  describe: 'Summarise a trace: sizes, lifetimes, types, calls, and what was skipped',
  usage: '<trace file or shipped workload>... [options]',
  options: {
    top: { ...textOption('How many types and calls to show'), default: '15' },
    ...readingOptions,
    json: jsonOption,
  },
  examples: { 'kernel-build --top 5': 'Summarise a shipped trace' },
  async handler(args) {
    const top = parseWholeNumber(args.top, '--top', 1);
    const workloads = await readNamedWorkloads(args);
    if (!args.json) return print(...workloads.flatMap((workload) => summaryText(workload, top)));
    const traces = workloads.map((workload) => {
      const { name, origin, format, assumptions = [], warnings } = workload;
      return { workload: name, origin, traceFormat: format, assumptions, ...summarise(workload), warnings };
    });
    printJson({ format: INSPECT_FORMAT, traces });
  },
});
