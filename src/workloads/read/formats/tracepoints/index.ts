// The formats in which Linux's tracepoints are printed. They differ only in the heading of a line, and share a reader.

import type { Format } from '../format.ts';

const read: Format['read'] = async (text, trace) => (await import('./read.ts')).readTracepoints(text, trace);

function tracepointFormat(name: string, summary: string, ...lines: RegExp[]): Format {
  return {
    name,
    summary,
    origin: 'recorded',
    // These logs lack bulk allocations, and those made outside the recorded command.
    showsAllAllocations: false,
    signature: new RegExp(`^(?:${lines.map(({ source }) => source).join('|')})`, 'm'),
    read,
    readHeader: async (text, trace) => (await import('./read.ts')).readTracepointHeader(text, trace),
  };
}

// Each pattern matches from the start of a line. A heading has no quotes, so a line that another log quotes is no match.
const perf = tracepointFormat(
  'perf',
  'perf script output with kmem, sched, signal or page-fault events',
  /(?:[^"\n]{0,160} )?(?:kmem|sched|signal|exceptions):\w+(?:[/:]\S{1,80})?: /,
  /(?:[^"\n]{0,160}[\d\]]:?)? {0,99}(?:page-|minor-|major-)?faults(?:[/:]\S{1,80})?:(?: {1,17}[\da-f]{5,16}\b| \r?$)/,
  /[^"\n]{0,160}\d\.\d{6,9}: {1,99}(?:\d{1,20} {1,99})?(?:\w{1,40}:\w{1,80}|[a-z]{4,5}-faults):(?: |\r?$)/,
  /[^"\n]{0,160} PERF_RECORD_SWITCH/,
  /[^"\n]{0,40} \d{1,9} \[\d{1,9}\] {1,9}\d{1,12}\.\d{6,9}: (?:sched_\w+|kmalloc|kfree|kmem_cache_\w+): /,
);
const traceCmd = tracepointFormat(
  'trace-cmd',
  'trace-cmd report output with the same events',
  /(?: {0,80}\S{1,80}: )?cpus=\d+[ \r]*$/,
);
const ftrace = tracepointFormat(
  'ftrace',
  "the kernel's trace or trace_pipe file, or atrace's text, with the same events",
  /# tracer: \w/,
  /[^"\n]{0,80}-\d{1,9} [-\w.()[\] ]{0,60}\d(?:us.)?: {1,20}(?:\(\+\d+\) {1,9})?\w+: /,
  /[^"\n]{0,80} \[[\da-f]{8,16}\] [\d.]{1,20}(?:ms)? \(\+[\d.]{1,20}(?:ms)?\): \w+: /,
  /(?:[^"\n:]{0,80}(?:\d:)? )?(?:kmalloc|kfree|kmem_cache_\w+): +(?:call_site=|\()/,
  /[\da-f]{1,16} [\da-f]{1,8} [\da-f]{1,20} type: \d+\r?$/,
);
const systrace = tracepointFormat(
  'systrace',
  "the web page of Android's systrace, with the same events",
  /[^"\n]{0,300}<title>Android System Trace</,
  / {0,20}(?:<script class=["']trace-data["']|var linuxPerfData = ")/,
);

export const TRACEPOINT_FORMATS: readonly Format[] = [perf, ftrace, traceCmd, systrace];
