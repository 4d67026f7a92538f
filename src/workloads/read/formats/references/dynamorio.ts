// The text that DynamoRIO prints: that of its two memtrace samples, and that of drmemtrace's view tool.

import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { LineCursor } from '../../lines/line-cursor.ts';
import { readLines } from '../../lines/read-lines.ts';
import type { Format } from '../format.ts';
import { skipOtherLine } from './reference-format.ts';

/** memtrace_simple prints an address, a size, and `r`, `w` or the name of the instruction that is at that address. */
const SIMPLE_RECORD = /^\s*0x([\da-f]{1,16}): +\d+, +([a-z<][\w .<>]*)$/;
/** memtrace_x86 prints the address of an instruction, `r` or `w`, a size, and the address of the data. */
const X86_RECORD = /^\s*0x[\da-f]{1,16},([rw]),\d+,0x([\da-f]{1,16})$/;
const MEMTRACE_HEADER = { header: /^\s*Format: <(?:data|instr) address>/ };

const latin1Text = ({ bytes, start, end }: LineCursor): string => bytes.toString('latin1', start, end);

function addReference({ references }: TraceBuilder, hex: string, isWrite: boolean): void {
  const high = hex.length > 8 ? Number.parseInt(hex.slice(0, -8), 16) : 0;
  references.add(references.encodeAddress(high, Number.parseInt(hex.slice(-8), 16)), isWrite);
}

export const memtrace: Format = {
  name: 'memtrace',
  summary: "the text of DynamoRIO's samples memtrace_simple and memtrace_x86",
  origin: 'recorded',
  showsAllAllocations: true,
  signature: /^[ \t]*(?:Format: <(?:data|instr) address>|0x[\da-f]+(?:: +\d+, [rw]|,[rw],\d+,0x[\da-f]+)[ \t\r]*$)/m,
  countedLines: { pattern: /0x[\da-f]{1,16}(?:: +\d+, [a-z]+|,[rw],\d+,0x[\da-f]{1,16})/, things: 'references' },
  read: (text, trace) =>
    readLines(text, trace.diagnostics, (line) => {
      const record = latin1Text(line);
      const simple = SIMPLE_RECORD.exec(record);
      const x86 = simple ? null : X86_RECORD.exec(record);
      if (simple) addReference(trace, simple[1], simple[2] === 'w');
      else if (x86) addReference(trace, x86[2], x86[1] === 'w');
      else return skipOtherLine(line, trace.diagnostics, MEMTRACE_HEADER);
      return true;
    }),
};

/**
 * What the view tool prints before a record has grown from nothing to `T12`, to `7: T12`, to `7 3: 12`, and to
 * `7 3: W0.T12`. These are the counts of records and instructions, the workload and the thread.
 */
const VIEW_PREFIX = /^\s*(?:\d+(?: +\d+)?: +(?:W(-?\d+)\.)?T?(-?\d+)|T(\d+))? */;
const VIEW_ACCESS = /^(ifetch|read|write|[id]flush|pref[\w-]*?) *\d+ byte\(s\) @ 0x([\da-f]{1,16})(?: |$)/;
/** Before `ifetch` lines, an instruction was its address and its bytes. */
const VIEW_INSTRUCTION = /^0x([\da-f]{8,16}) +[\da-f]{2,8} /;
/** The bytes of a long instruction go on in the next line, under those of the first. */
const SPILLED_BYTES = /^(?:[\da-f]{2,8}(?: +|$)){0,16}$/;
const MIN_SPILL_INDENT = 12;
const VIEW_OTHER_RECORDS = Object.entries({
  marker: /^<(?:marker: |thread \S+ exited>|entry type |core idle|\.\.\.>)/,
  header: /^(?:Output format:|<-*record#|-{10,}$|View tool results:|\d+ : total (?:disassembled )?instructions$)/,
});

function viewReader(trace: TraceBuilder): (line: LineCursor) => boolean {
  const { diagnostics } = trace;
  let first: { workload?: string; thread?: string } | undefined;

  function noteThread(workload?: string, thread?: string): void {
    first ??= { workload, thread };
    if (workload !== first.workload)
      diagnostics.warn('the addresses of several workloads are taken for those of one; view each by itself');
    else if (thread !== first.thread)
      diagnostics.assume('the threads belong to one process, and ran in the order of the file');
  }

  return (line) => {
    const text = latin1Text(line);
    const [prefix, workload, thread, bareThread] = VIEW_PREFIX.exec(text) as RegExpExecArray;
    const record = text.slice(prefix.length);
    const [, kind = 'ifetch', address = VIEW_INSTRUCTION.exec(record)?.[1]] = VIEW_ACCESS.exec(record) ?? [];
    if (address === undefined) {
      const isSpilled = prefix.length >= MIN_SPILL_INDENT && SPILLED_BYTES.test(record);
      const [reason] = isSpilled
        ? ['rest of an instruction']
        : (VIEW_OTHER_RECORDS.find(([, pattern]) => pattern.test(record)) ?? []);
      if (reason) diagnostics.skip(reason);
      return reason !== undefined || skipOtherLine(line, diagnostics);
    }
    if (kind === 'ifetch' || kind === 'read' || kind === 'write') {
      noteThread(workload, thread ?? bareThread);
      addReference(trace, address, kind === 'write');
    } else {
      diagnostics.skip('prefetch or flush');
      diagnostics.assume('a prefetch or a flush of the cache is no reference');
    }
    return true;
  };
}

export const drmemtraceView: Format = {
  name: 'drmemtrace-view',
  summary: "the output of DynamoRIO's view tool",
  origin: 'recorded',
  showsAllAllocations: true,
  signature:
    /^[ \t\d:.TW-]{0,80}(?:(?:ifetch|read|write) +\d+ byte\(s\) @ 0x|<marker: (?:version|timestamp|tid) |<-*record#)/m,
  read: (text, trace) => readLines(text, trace.diagnostics, viewReader(trace)),
};
