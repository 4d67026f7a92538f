import type { Chunks } from '../../../io/chunks.ts';
import type { Origin } from '../../../results/result.ts';
import type { TraceBuilder } from '../../trace/trace-builder.ts';
import type { InputOptions } from '../options.ts';

/** One file of a set in which each process has its own. `id` is the pid in the file's name. */
export interface PerProcessFile {
  readonly id: number;
  open(): Chunks;
}

/** A whole line that matches `pattern` is certain to add at least one of `things` to a trace. */
export interface CountedLines {
  readonly pattern: RegExp;
  readonly things: 'events' | 'references';
}

/**
 * A format of trace. To add one, write a file that exports a `Format`, and list it in its folder's index.ts.
 * heap/rep.ts is a small example.
 */
export interface Format {
  readonly name: string;
  readonly summary: string;
  /** The origin that such a file is assumed to have. A format that could be either is called synthetic. */
  readonly origin: Origin;
  /** If such a file shows every allocation, a second free of a block is a bug in the traced program. */
  readonly showsAllAllocations: boolean;
  /** Matches a line that only this format has. A file without such a line is never taken for this format. */
  readonly signature: RegExp;
  /**
   * Given the first lines of a file that has the signature, says what else they could just as well be, and which flags
   * settle that. Detection then stops with this message. Returns undefined if there is no doubt.
   */
  doubt?(lines: string, options: InputOptions): string | undefined;
  /** With this, a file that has too many such lines is refused before it is read into memory. */
  readonly countedLines?: CountedLines;
  /** Recognises a text that is too short to match any format's signature. */
  resembles?(text: string): boolean;
  /** Reads a set of files as one workload, if the format has such sets. */
  readSet?(files: readonly PerProcessFile[], trace: TraceBuilder): Promise<void>;
  /** Reads only the lines above the events, if those can give the workload's origin or its defaults. */
  readHeader?(text: Chunks, trace: TraceBuilder): Promise<void>;
  /** Adds the text's events to `trace`, and reports problems to `trace.diagnostics`. Most readers use `readLines`. */
  read(text: Chunks, trace: TraceBuilder, options: InputOptions): Promise<void>;
}

/** A format that is not text. Its reader gets the file's bytes, unpacked, and counts its records as lines. */
export interface BinaryFormat extends Omit<Format, 'signature'> {
  /** Tells from a file's first bytes whether it has this format. */
  recognises(head: Buffer): boolean;
}
