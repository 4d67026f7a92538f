// Recognises the lines other than events that perf, ftrace and trace-cmd write.

import type { Diagnostics } from '../../../trace/diagnostics.ts';

const LOST =
  /^CPU: ?\d+ \[(?:LOST \d* ?EVENTS|\d* ?EVENTS DROPPED)\]|PERF_RECORD_LOST|\blost \d+ (?:chunks|samples|events)/;
const OVERRUN = /^# entries-in-buffer\/entries-written: (\d+)\/(\d+)/;
const HEADER = /^(?:#|cpus=\d|version = \d|CPU \d+ is empty|Warning:$)|\bPERF_RECORD_[A-Z]/;
const STACK_FRAME = /^\s*=> |^\s+[0-9a-f]+(?: \S.*)?$|: <(?:user )?stack trace ?>$/;

/** Skips such a line, and warns if it reports lost events. Returns false for any other line. */
export function skipTracerMessage(text: string, diagnostics: Diagnostics): boolean {
  const [, kept, written] = OVERRUN.exec(text) ?? [];
  if (LOST.test(text) || Number(kept) < Number(written)) {
    diagnostics.warn(
      'the tracer lost events, so some blocks will look leaked or unknown',
      text.trim().replace(/\s+/g, ' '),
    );
    diagnostics.skip('report of lost events');
  } else if (HEADER.test(text)) diagnostics.skip('header');
  else if (STACK_FRAME.test(text)) diagnostics.skip('call stack');
  else return false;
  return true;
}
