// How much input kreplay takes. Each limit lies well above real use; docs/limits.md has them as a table.

import { formatBytes, formatCount, GIB, KIB, MIB, SECOND } from './units.ts';

/** A file's text, once it is unpacked. */
export const MAX_TEXT_BYTES = 32 * GIB;
/** Traces pack to between a tenth and a hundredth of their size, and gzip can reach a thousandth. */
export const MAX_COMPRESSION_RATIO = 400;
/** So little is soon read, however tightly it is packed. */
export const UNCHECKED_RATIO_BYTES = 32 * MIB;
export const MAX_GZIP_LAYERS = 2;

export const MAX_LINE_BYTES = 16 * MIB;
export const MAX_ROW_BYTES = 64 * KIB;
/** JSON is parsed from one string, and V8's longest is just under 512 MiB. */
export const MAX_RESULTS_BYTES = 500 * MIB;

export const MAX_YAML_BYTES = MIB;
export const MAX_YAML_DEPTH = 100;
export const MAX_YAML_ALIASES = 5000;
/** With each alias counted as all that it stands for. */
export const MAX_YAML_VALUES = 1_000_000;

export const MAX_EVENTS = 200_000_000;
export const MAX_REFERENCES = 500_000_000;
/** Of each kind: ids, names, labels and distinct calls. A Map holds no more than 2^24. */
export const MAX_NAMES = 16_000_000;
export const MAX_PROCESSES = 1_000_000;
/** The steps and references of a description. */
export const MAX_GENERATED_STEPS = 200_000_000;
/** Any one count in a description. */
export const MAX_COUNT = 100_000_000;
export const MAX_RUNS = 100_000;
export const MAX_COPIES = 1000;
export const MAX_SCALE = 1000;
export const MAX_CPU_SCALE = 10_000;

const MAX_DAYS = 100;
/** A count of nanoseconds is exact for 104 days. */
export const MAX_VIRTUAL_NS = MAX_DAYS * 86_400 * SECOND;
export const VIRTUAL_TIME_LIMIT = `the limit of ${MAX_DAYS} days of virtual time`;

/** What reading may fill of the heap that Node allows. Nearer to that, Node would abort with no useful word. */
export const MAX_HEAP_SHARE = 0.75;

export const tooMany = (most: number, things: string): string =>
  `there are more ${things} than the limit of ${formatCount(most)}`;
export const tooLong = (what: string, mostBytes: number): string =>
  `${what} is longer than the limit of ${formatBytes(mostBytes)}`;
export const TOO_MANY_PROCESSES = tooMany(MAX_PROCESSES, 'processes and threads');
