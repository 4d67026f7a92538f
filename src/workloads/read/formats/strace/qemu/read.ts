// The output of `qemu -strace` in user mode. Its calls are rewritten as strace's, and go through the same later stages.

import { formatNs } from '../../../../../base/units.ts';
import type { Chunks } from '../../../../../io/chunks.ts';
import { UNTIMED_BURST_NS } from '../../../../order/call-times.ts';
import { emitEvents } from '../../../../order/emit.ts';
import { findCauses } from '../../../../order/find-causes.ts';
import type { TraceBuilder } from '../../../../trace/trace-builder.ts';
import { readLines } from '../../../lines/read-lines.ts';
import { QemuImporter } from './importer.ts';
import { matchResults } from './results.ts';
import { QemuScanner } from './scanner.ts';

export async function readQemuLog(text: Chunks, trace: TraceBuilder): Promise<void> {
  const { diagnostics } = trace;
  const scanner = new QemuScanner(diagnostics);
  let isWide = false;
  await readLines(text, diagnostics, (line) => {
    const whole = line.text();
    // qemu pads an address to the width of the program's registers.
    isWide ||= /\b0x[\da-f]{16}\b/.test(whole);
    return scanner.readLine(whole);
  });
  const { entries } = scanner.list;
  scanner.list.findThreadIds();
  matchResults(entries);
  const calls = new QemuImporter(diagnostics, isWide).run(entries);
  if (calls.length === 0) return;
  diagnostics.assume(`each call follows ${formatNs(UNTIMED_BURST_NS)} of CPU time, since qemu shows no times`);
  if (calls.some(({ call }) => call?.hiddenFds === 2))
    diagnostics.assume('each pipe got the lowest free descriptors, since qemu hides them');
  if (calls.some(({ call }) => call?.op === 'deliver' && call.result !== 'killed'))
    diagnostics.assume('each sigaction set a handler and no signal was blocked, since qemu hides actions and masks');
  calls.assignIds();
  findCauses(calls);
  emitEvents(calls, trace);
  trace.references.partial = true;
}
