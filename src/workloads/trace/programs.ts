// The traces that have programs.

import { Diagnostics } from './diagnostics.ts';
import type { RunnableProgram } from './runnable-program.ts';
import { TraceBuilder } from './trace-builder.ts';
import type { Trace } from './workload.ts';

/** Returns the trace of one process, which runs the program. */
export function traceOfProgram(program: RunnableProgram): Trace {
  const trace = new TraceBuilder(new Diagnostics(), true);
  trace.diagnostics.beginFile(program.file);
  trace.switchToThread(1);
  trace.startProcess({ command: program.command });
  trace.addProgram(program);
  trace.diagnostics.line = program.lines;
  return trace.finish();
}

/** Lists each program once, however many threads run it. */
export const programsOf = (traces: readonly Trace[]): RunnableProgram[] => [
  ...new Set(traces.flatMap(({ programs }) => [...(programs?.values() ?? [])])),
];
