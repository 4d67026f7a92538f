import type { Chunks } from '../../../io/chunks.ts';
import type { Origin } from '../../../results/result.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import type { InputOptions } from '../options.ts';

export interface PerProcessFile {
  readonly id: number;
  open(): Chunks;
}

export interface Format {
  readonly name: string;
  readonly summary: string;
  /** What a file of this kind is taken to be. One that could be either is not claimed as a recording. */
  readonly origin: Origin;
  /** Whether such a file shows every allocation, so that a second free of a block is a real fault. */
  readonly showsAllAllocations: boolean;
  /** Matches a line that only this format has. Of several formats, the earliest match in the file wins. */
  readonly signature: RegExp;
  /** Whether a text that is too short for any signature is of this format. */
  resembles?(text: string): boolean;
  /** Reads the files of a set that makes one workload, if the format has such sets. */
  readSet?(files: readonly PerProcessFile[], trace: TraceBuilder): Promise<void>;
  read(text: Chunks, trace: TraceBuilder, reading: InputOptions): Promise<void>;
}
