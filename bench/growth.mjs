// Checks that time and memory grow linearly with a workload's events. docs/performance.md has the method and figures.
//
//   npm run bench [-- [--wide | --large] [WORD...]]
//
// Words choose the rows that have them all in their names. The exit status is 1 if a row misses a target.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { LARGE, LONGER, WIDER } from './growth/cases.mjs';

const GROWTH = 10;
/** With GROWTH times the events, time and memory may each grow this many times. The margin is for noise. */
const MAX_RATIO = 12;
const LINES_A_WRITE = 10_000;
const TITLES = ['workload, policy', 'events', 'file', 'events/s', 'time', 'memory', 'peak MiB', 'B/event'];

const scratch = mkdtempSync(join(tmpdir(), 'kreplay-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
process.on('SIGINT', () => {}); // Ctrl-C ends the child; the resulting error exits and cleans up

function writeInput({ lines, usual, isBinary }, factor) {
  const path = join(scratch, `times-${factor}`);
  const pending = [];
  let records = 0;
  const flush = () => appendFileSync(path, pending.splice(0).join(''), isBinary ? 'latin1' : 'utf8');
  writeFileSync(path, '');
  for (const line of lines(usual * factor)) {
    records++;
    if (pending.push(isBinary ? line : `${line}\n`) === LINES_A_WRITE) flush();
  }
  flush();
  return { path, records, bytes: statSync(path).size };
}

const policyOf = ({ allocator, scheduler, pager }) => allocator ?? scheduler ?? pager;
const nameOf = (input, options) => [input.name, policyOf(options) ?? []].flat().join(', ');

/**
 * The usual size runs twice, and only the second time counts, since start-up would make growth look small. For the
 * same reason a policy's time is that of the replay alone.
 */
function measure(input, files, options) {
  const script = fileURLToPath(new URL('growth/measure.mjs', import.meta.url));
  const paths = [files[0], ...files].map(({ path }) => path);
  const output = execFileSync(process.execPath, ['--expose-gc', script, JSON.stringify(options), ...paths]);
  const [, ...counted] = JSON.parse(output);
  return counted.map(({ readSeconds, replaySeconds, peakBytes, idleBytes, traceEvents }, index) => ({
    seconds: replaySeconds + (policyOf(options) ? 0 : readSeconds),
    peakBytes,
    usedBytes: peakBytes - idleBytes,
    events: input.generated ? traceEvents : files[index].records,
  }));
}

/** Prints a Markdown table, ready to paste into the docs. */
function printTable(rows) {
  const widths = TITLES.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  for (const row of [TITLES, widths.map((width) => '-'.repeat(width)), ...rows])
    console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
}

/** Formats a ratio of growth. If it is more than linear, marks it and sets the exit status. */
function checkRatio(ratio) {
  const text = `${ratio.toFixed(1)} ×`;
  if (ratio <= MAX_RATIO) return text;
  process.exitCode = 1;
  return `${text} miss`;
}

const rounded = (number) => number.toLocaleString('en', { maximumSignificantDigits: 2 });

function compare(input, files, options) {
  const [base, grown] = measure(input, files, options);
  // A generator only comes close to the number of events that it is asked for.
  const growthOf = (field) => (GROWTH * (grown[field] / grown.events)) / (base[field] / base.events);
  const bytesAnEvent = (grown.peakBytes - base.peakBytes) / (grown.events - base.events);
  return [
    nameOf(input, options),
    rounded(grown.events),
    input.generated ? '' : `${rounded(files[1].bytes / 1e6)} MB`,
    rounded(grown.events / grown.seconds),
    checkRatio(growthOf('seconds')),
    checkRatio(growthOf('usedBytes')),
    [base, grown].map(({ peakBytes }) => Math.round(peakBytes / 2 ** 20)).join(', '),
    String(Math.round(bytesAnEvent)),
  ];
}

const { values, positionals: words } = parseArgs({
  options: { wide: { type: 'boolean' }, large: { type: 'boolean' } },
  allowPositionals: true,
});
const chosen = (values.large ? LARGE : values.wide ? WIDER : LONGER)
  .map((input) => ({
    ...input,
    runs: (input.runs ?? [{}]).filter((options) => words.every((word) => nameOf(input, options).includes(word))),
  }))
  .filter(({ runs }) => runs.length > 0);
if (chosen.length === 0) {
  console.error(`no row has ${words.join(' and ')} in its name`);
  process.exit(2);
}

const rows = chosen.flatMap((input) => {
  const files = [1, GROWTH].map((factor) => writeInput(input, factor));
  return input.runs.map((options) => {
    console.error(nameOf(input, options));
    return compare(input, files, options);
  });
});
printTable(rows);
