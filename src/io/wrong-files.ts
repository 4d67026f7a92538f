// Recognises texts that users are likely to give by mistake, and says what each is and what to do instead.

import { InputError } from '../base/input-error.ts';
import { shellWords } from '../base/shell.ts';

/** `advice` receives the file's name, already quoted for a shell. */
export type WrongFile = readonly [pattern: RegExp, advice: (name: string) => string];

const RECORD_CALLS = 'kreplay record --with strace -- COMMAND';
const RECORD_SCHEDULE = 'kreplay record --with perf --events scheduling -- COMMAND';
const RECORD_KERNEL_HEAP = 'kreplay record --with perf -- COMMAND';

/** Some lines of these could pass for a trace's, so they are looked for before any is read. */
const LOOKALIKES: readonly WrongFile[] = [
  [
    /^[ \t]*time +cpu +(?:[\da-f]+ +)?task name\b|^ *\d+\.\d{6,9} \[\d{4}\] .{1,300}\](?: +\d+\.\d{3,6}){3}/m,
    () =>
      `this is the table of perf sched timehist, which holds no events; print them with perf script, or record them with: ${RECORD_SCHEDULE}`,
  ],
  [
    /\bstrace\.go:\d+\] |^[DIW]\d{4} [\d:.]+ +\d+ \S+\] .{0,100}\b(?:gVisor|runsc)\b/m,
    () => `this is a log of gVisor's, which kreplay does not read; record the program outside it: ${RECORD_CALLS}`,
  ],
  [
    // The header is optional. A job has 18 numbers, of which those that are not known are -1.
    /^[ \t]*; *(?:MaxJobs|MaxRecords|MaxProcs|MaxNodes|UnixStartTime):|^(?=.{0,300}[ \t]-1\b)[ \t]*\d+(?:[ \t]+-?\d+(?:\.\d+)?){17}[ \t\r]*$/m,
    () =>
      "this is a cluster's log of jobs in the Standard Workload Format, which shows none of their events; to replay their arrivals and run times, write each job as a start and a compute row of a workload CSV",
  ],
  [
    /^[ \t]*(?:PID\/THRD +(?:[A-Z]+ +)*)?SYSCALL\(args\)\s+= return/m,
    () => 'this is the output of dtruss, which kreplay does not read; it reads the logs of strace, truss and kdump',
  ],
  [
    /^ *(?:\d+\.\d{3}|\?) \( *(?:\d+\.\d{3} ms)? *\): \S/m,
    () => `this is the output of perf trace, which kreplay does not read; record the calls with: ${RECORD_CALLS}`,
  ],
  [
    /^% time +seconds +usecs\/call +calls +function/m,
    () => 'this is the summary of ltrace -c, which holds no events; record without -c: ltrace -f -o trace.txt COMMAND',
  ],
  [
    /^(?:MOST CALLS TO ALLOCATION FUNCTIONS|PEAK MEMORY CONSUMERS|calls to allocation functions: \d|heaptrack stats:|heaptrack output will be written to )/m,
    () =>
      "this is heaptrack's summary, which holds no events; give the file that it was made from, such as heaptrack.NAME.PID.zst",
  ],
  [
    /^syscall +seconds +calls +errors/m,
    () => 'this is the summary of truss -c, which holds no events; record without -c: truss -fdDH -o trace.txt COMMAND',
  ],
  [
    /^[ \t]*% time +seconds|^(?=.{0,100}\bsyscall\b)[ %a-z/]+\r?\n-{5,}(?: -{5,})+\r?$/m,
    () =>
      "this is strace's summary, from strace -c, which holds no events; record without -c: strace -f -ttt -T -o trace.txt COMMAND",
  ],
  [
    /^[ \t]*(?:Type +(?:In ?Use|Use) +Mem|Memory (?:statistics by|resource pool statistics)|Cache +Num +Total +Size +Pages)/m,
    () =>
      `this is the summary of vmstat -m, which holds totals and no events; on Linux, record the kernel's allocations with: ${RECORD_KERNEL_HEAP}`,
  ],
  [
    /^[ \t]*(?:slabinfo - version|Active \/ Total Objects|ITEM +SIZE +LIMIT +USED)/m,
    () =>
      `this is a summary of the kernel's caches, which holds no events; on Linux, record its allocations with: ${RECORD_KERNEL_HEAP}`,
  ],
  [
    /^ *Task +\| +Runtime ms +\| +(?:Switches|Count)|^ +[*. A-Z\d]+\d\.\d{6} secs [A-Z]\d+ => /m,
    () =>
      `this is one of the summaries of perf sched; print its events with perf script, or record them with: ${RECORD_SCHEDULE}`,
  ],
  [
    /^# (?:Overhead|Children) |^ Performance counter stats|^SUMMARY \(SLAB/m,
    () => "this is one of perf's summaries; give the events themselves: perf script > trace.txt",
  ],
];

const TEXT_FILES: readonly WrongFile[] = [
  [/^["']?kreplay["']? *: *["']?machine/im, (name) => `this is a machine file; give it as --machine ${name}`],
  [/^["']?kreplay["']? *: *["']?suite/im, (name) => `this is a suite; run it with: kreplay batch ${name}`],
  [
    /^["']?kreplay["']? *: *["']?workload/im,
    (name) => `this is a workload description; run it with: kreplay run ${name}`,
  ],
  [
    /^\s*\{\s*"format": *\d+,\s*"(?:provenance|suite|runs)"/,
    () => "these are kreplay's results; kreplay compare and kreplay history read those",
  ],
  [
    /^workload,origin,allocator,/,
    () => "these are kreplay's results; kreplay compare and kreplay history read the results.json beside them",
  ],
  [
    /^(?:Memory not freed:|No memory leaks\.|[-+] 0x[\da-f]+ (?:Free|Realloc|Alloc) \d+ )/m,
    () => 'this is the report of the mtrace script; give the log that it was made from, the file in MALLOC_TRACE',
  ],
  [
    /\d: +\d+ +(?:\w+\/)?(?:cycles|cpu-clock|task-clock|instructions)(?::\w+|\/\w*)?: /,
    () => "these are perf's samples, not tracepoints; record those with: kreplay record --with perf -- COMMAND",
  ],
  [/^(?!.*\d-- \w+\().*\d== Memcheck,/s, () => "this log of valgrind's shows no calls; record with --trace-malloc=yes"],
  [
    /^(?:mem_heap_B=|events: Ir|==\d+== (?:Massif|Cachegrind|Callgrind|Lackey|DHAT),)/m,
    () => 'this is a profile from valgrind; record with --trace-malloc=yes, or --tool=lackey --trace-mem=yes',
  ],
  [
    /^\s*\{\s*"(?:traceEvents|systemTraceEvents|displayTimeUnit)"/,
    (name) =>
      `this is a trace in Chrome's JSON; if it has ftrace's text, take that out with: jq -r .systemTraceEvents ${name} > trace.txt`,
  ],
  [/^version https:\/\/git-lfs/, () => 'this only points to a file in Git LFS; fetch that with: git lfs pull'],
  [
    /^\s*<(?:!doctype html|html)/i,
    () => "this is a web page; download the raw file, or for a report of kreplay's, name its folder",
  ],
];

export function rejectFirstMatch(wrongFiles: readonly WrongFile[], text: string, name: string): void {
  const advice = wrongFiles.find(([pattern]) => pattern.test(text))?.[1];
  if (advice) throw new InputError(`${name}: ${advice(shellWords(name))}`);
}

/** Call this when a text is not what was expected. If it is a known wrong file, this rejects it with advice. */
export const rejectIfKnownWrongFile = (text: string, name: string): void =>
  rejectFirstMatch([...LOOKALIKES, ...TEXT_FILES], text, name);

/** Rejects a text that shows itself to be a lookalike no later than on the line that begins at `lineStart`. */
export function rejectIfLookalike(text: string, lineStart: number, name: string): void {
  rejectFirstMatch(LOOKALIKES, text.slice(0, text.indexOf('\n', lineStart) + 1 || undefined), name);
}
