// Recognises the lines that a tracer writes about itself, and the kinds of output that hold no events to replay.

import type { Diagnostics } from '../../../trace/diagnostics.ts';

const LOST =
  /^(?:\S+: +| *)CPU: ?\d+ \[(?:LOST \d* ?EVENTS|\d* ?EVENTS DROPPED)\]|PERF_RECORD_LOST|\blost \d+ (?:chunks|samples|events)/;
const LATE_START = /^#+ CPU \d+ buffer started/;
const OVERRUN = /^# (?:entries-in-buffer\/entries-written: |latency: \d+ us, #)(\d+)\/(\d+)/;
const HEADER =
  /^(?:#|Warning:$|TRACE:$|capturing trace\.\.\.)|^ *(?:\S+: +)?(?:cpus=\d|version = \d|CPU \d+ is empty|CPU:\d+ \[SUBBUFFER)|\bPERF_RECORD_[A-Z]/;
const STACK_FRAME =
  /^\s*=> |^\s+[0-9a-f]+(?: \S.*)?$|: <(?:user )?stack trace ?>$|^ {2}\S*(?::\d+|\[[\da-f]+\])$|^ (?:ilen|insn): /;
/** A kernel that hides its symbols prints an address in place of tracing_mark_write. */
const UNNAMED_MARK = /\d\.\d{6}: (?:0|0x[\da-f]+): /;
const FUNCTION_CALL = /\d(?:us.)?: [\w.]+(?:\+0x[\da-f/x]+)?(?: <[\da-f]+>| \[\w+\]|\([^()]*\))? <- ?\w/;

const ENABLE_EVENTS = 'write nop to current_tracer, and enable the events in events/sched or events/kmem';
const REFUSED: readonly (readonly [RegExp, string])[] = [
  [/^# tracer: function_graph/, `the function_graph tracer hides the task and the time of an event; ${ENABLE_EVENTS}`],
  [/^# tracer: sched_switch/, `this is the old sched_switch tracer, whose lines are no events; ${ENABLE_EVENTS}`],
  [
    /^[\da-f]+ [\da-f]+ [\da-f]+ type: \d+$/,
    "ftrace's raw and hex options leave out the fields of events; write noraw and nohex to trace_options, and save the trace again",
  ],
];

export class TracerLines {
  hasLostEvents = false;
  /** Whether some were lost between those that the log has, and not only before them. */
  hasGaps = false;

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Skips a line that is no event, and warns if it reports lost ones. Returns false if the tracer wrote no such line. */
  skip(text: string): boolean {
    const { diagnostics } = this;
    const refusal = REFUSED.find(([pattern]) => pattern.test(text));
    if (refusal) diagnostics.rejectFile(refusal[1]);
    const [, kept, written] = OVERRUN.exec(text) ?? [];
    const isGap = LOST.test(text);
    if (isGap || LATE_START.test(text) || Number(kept) < Number(written)) {
      this.hasGaps ||= isGap;
      this.hasLostEvents = true;
      const detail = text.trim().replace(/\s+/g, ' ');
      diagnostics.warn(
        'the tracer lost events, so some blocks will look leaked or unknown, and some times will be wrong',
        detail,
      );
      diagnostics.skip('report of lost events');
    } else if (HEADER.test(text)) diagnostics.skip('header');
    else if (STACK_FRAME.test(text)) diagnostics.skip('call stack');
    else if (UNNAMED_MARK.test(text)) diagnostics.skip('event tracing_mark_write');
    else if (FUNCTION_CALL.test(text)) diagnostics.skip('call that the function tracer shows');
    else return false;
    return true;
  }
}
