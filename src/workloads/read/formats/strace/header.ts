// The lines that `kreplay record` puts at the top of a log.

import { quote } from '../../../../base/input-error.ts';
import { MAX_CPUS } from '../../../../base/limits.ts';
import type { Chunks } from '../../../../io/chunks.ts';
import type { MeasuredCost } from '../../../order/call-log.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import type { RunDefaults } from '../../../trace/workload.ts';
import { readLines } from '../../lines/read-lines.ts';
import { ALLOWED_CPUS } from '../tracepoints/cpu-counter.ts';

const COST = /^# tracer cost : round_trip_us=(\d{1,6}(?:\.\d+)?) writing_us=(\d{1,6}(?:\.\d+)?)\s*$/;

export const tracerCostHeader = ({ roundTripNs, writingNs }: MeasuredCost): string =>
  `# tracer cost : round_trip_us=${(roundTripNs / 1000).toFixed(1)} writing_us=${(writingNs / 1000).toFixed(1)}`;

export class StraceHeader {
  cpus: number | undefined = undefined;
  cost: MeasuredCost | undefined = undefined;
  /** The header ends at the first other line. A line like its own after that is the program's output. */
  hasEnded = false;

  constructor(private readonly diagnostics: Diagnostics) {}

  get defaults(): RunDefaults {
    return { keepOverhead: false, ...(this.cpus && { cpus: Math.min(this.cpus, MAX_CPUS) }) };
  }

  /** Returns whether the line belongs to the header. */
  readLine(text: string): boolean {
    this.hasEnded ||= !/^# (?:cpus allowed|tracer cost) :/.test(text);
    if (this.hasEnded) return false;
    const cpus = Number(ALLOWED_CPUS.exec(text)?.[1]);
    const [, roundTripUs, writingUs] = COST.exec(text) ?? [];
    if (cpus > 0) this.cpus = cpus;
    else if (writingUs)
      this.cost = {
        roundTripNs: Math.round(1000 * Number(roundTripUs)),
        writingNs: Math.round(1000 * Number(writingUs)),
      };
    else this.diagnostics.rejectLine(`cannot read the header line ${quote(text)}`);
    this.diagnostics.skip('header');
    return true;
  }
}

/** Reads no further than the header. */
export async function readHeader(text: Chunks, trace: TraceBuilder): Promise<void> {
  const header = new StraceHeader(trace.diagnostics);
  async function* untilEnd(): Chunks {
    for await (const chunk of text) {
      yield chunk;
      if (header.hasEnded) return;
    }
  }
  await readLines(untilEnd(), trace.diagnostics, (line) => header.hasEnded || header.readLine(line.text()) || true);
  trace.defaults = header.defaults;
}
