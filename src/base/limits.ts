// The limits on input. Each is well above real use. docs/limits.md lists them.

import { formatBytes, formatCount, GIB, KIB, MIB, SECOND } from './units.ts';

/** This applies after decompression. */
export const MAX_TEXT_BYTES = 32 * GIB;
/** Real traces compress 10 to 100 times, and a decompression bomb about 1,000 times. */
export const MAX_COMPRESSION_RATIO = 400;
/** This much text is quick to read, so it is accepted at any compression ratio. */
export const UNCHECKED_RATIO_BYTES = 32 * MIB;
export const MAX_PACKED_LAYERS = 2;
/** zstd's own command has the same limit, unless it is given --long. */
export const MAX_ZSTD_WINDOW_BYTES = 128 * MIB;

export const MAX_LINE_BYTES = 16 * MIB;
export const MAX_ROW_BYTES = 64 * KIB;
/** The text that is kept of one write to a terminal. With its escapes, it must fit in a row. */
export const MAX_TERMINAL_TEXT_BYTES = 8 * KIB;
/** JSON is parsed from one string, and V8's longest is just under 512 MiB. */
export const MAX_RESULTS_BYTES = 500 * MIB;

export const MAX_YAML_BYTES = MIB;
export const MAX_YAML_DEPTH = 100;
export const MAX_YAML_ALIASES = 5000;
/** An alias counts as all the values that it stands for. */
export const MAX_YAML_VALUES = 1_000_000;

export const MAX_EVENTS = 200_000_000;
export const MAX_REFERENCES = 500_000_000;
/** A program's references that are kept from its first pass, for `opt` and for the profile of its locality. */
export const MAX_FORESEEN_REFERENCES = 50_000_000;
/** All the programs, included files and inputs that one workload leads to. They travel with each of its runs. */
export const MAX_LINKED_BYTES = 16 * MIB;
/** The pages on one line of an ARC trace, which is 32 MiB of its blocks. A short line could otherwise fill memory. */
export const MAX_REQUEST_PAGES = 65_536;
/** This applies separately to ids, names, labels and distinct calls. A Map holds at most 2^24 entries. */
export const MAX_NAMES = 16_000_000;
export const MAX_PROCESSES = 1_000_000;
/** The steps and memory references that one description generates. */
export const MAX_GENERATED_STEPS = 200_000_000;
/** Lists of steps inside one another, where a command's own list is inside the step that runs it. */
export const MAX_STEP_DEPTH = 500;
/** Any single count in a description. */
export const MAX_COUNT = 100_000_000;
export const MAX_RUNS = 100_000;
/** The trials of one tuning, and of one of its rounds. */
export const MAX_TRIALS = 10_000;
export const MAX_ROUND_SIZE = 256;
/** The blocks of one size in one CPU's cache. */
export const MAX_CPU_CACHE = 4096;
export const MAX_CPUS = 256;
export const MAX_HOGS = 1000;
export const MAX_COPIES = 1000;
export const MAX_READ_AHEAD_BYTES = 64 * MIB;
export const MIN_VOLUME_BYTES = MIB;
export const MAX_VOLUME_BYTES = 2 ** 18 * GIB;
/** Each chunk of a directory is an object, so one from before the workload is given no more room than this. */
export const MAX_OLD_DIRECTORY_BYTES = 16 * MIB;
/** Ageing keeps the address of every block of its files, and takes host time in proportion. */
export const MAX_AGED_BYTES = 4 * GIB;
export const MAX_AGEING_ROUNDS = 1000;
/** This is assumed. It replaces the disk's contents about three times. */
export const DEFAULT_AGEING_ROUNDS = 16;
export const MAX_SCALE = 1000;
export const MAX_CPU_SCALE = 10_000;
/** A price in a machine file. Ticks, switches and migrations recur every few milliseconds, and must leave time for work. */
export const MAX_PRICE_NS = SECOND;
export const MAX_RECURRING_PRICE_NS = SECOND / 1000;

const MAX_DAYS = 100;
/** A number holds nanoseconds exactly for up to 104 days. */
export const MAX_VIRTUAL_NS = MAX_DAYS * 86_400 * SECOND;
export const VIRTUAL_TIME_LIMIT = `the limit of ${MAX_DAYS} days of virtual time`;

/** The share of Node's heap that reading may fill. When the heap is full, Node aborts with no useful message. */
export const MAX_HEAP_SHARE = 0.75;

export const tooMany = (limit: number, things: string): string =>
  `there are more ${things} than the limit of ${formatCount(limit)}`;
export const tooLong = (what: string, limitBytes: number): string =>
  `${what} is longer than the limit of ${formatBytes(limitBytes)}`;
export const TOO_MANY_PROCESSES = tooMany(MAX_PROCESSES, 'processes and threads');

/** The defaults for one process that replays a trace on a real allocator. It also gets at most half of the host's memory. */
export const NATIVE_MEMORY_BYTES = 4 * GIB;
export const NATIVE_TIMEOUT_SECONDS = 30;
export const NATIVE_TIMEOUT_US_PER_CALL = 10;

/** swapon adds no space beyond this many pages of swap in all, which is also the most that --swap can give. */
export const MAX_SWAP_PAGES = 2 ** 27;

/** One record that an EFL program reads or writes, and any number in a format. */
export const MAX_EFL_RECORD_BYTES = 256 * MIB;
export const MAX_EFL_FORMAT_DEPTH = 50;
/** The descriptors that a format goes through between two data. Nested repeats could otherwise take days. */
export const MAX_EFL_FORMAT_STEPS = 1_000_000;
/** The descriptors of a format whose repeats are written out for Fortran, and the nested structures of one iolist. */
export const MAX_EFL_TRANSLATED_EDITS = 100_000;
/** The variables, string constants and temporaries of an EFL program that is to run. The host holds them all. */
export const MAX_EFL_DATA_BYTES = GIB;
/** The JavaScript that such a program becomes. Making it takes up to 20 times as much of the host's memory. */
export const MAX_EFL_CODE_BYTES = 32 * MIB;

/** The text of an EFL program, where an included file or a macro counts each time that it is used. */
export const MAX_EFL_TEXT_BYTES = 4 * MIB;
export const MAX_EFL_INCLUDES = 10_000;
/** This applies separately to includes inside includes, and to macros inside macros. */
export const MAX_EFL_EXPANSION_DEPTH = 100;
/** The depth of a syntax tree, over which each later stage recurses. Each link of `a+b+c` or `else if` is a level. */
export const MAX_EFL_DEPTH = 500;
/** This applies separately to structures inside structures, and to the dimensions of an array. */
export const MAX_EFL_TYPE_DEPTH = 50;
export const MAX_EFL_MEMBERS = 1000;
/** This counts the members of members too. The translator visits each, and a line of source can double their number. */
export const MAX_EFL_NESTED_MEMBERS = 10_000;
/** The length of a string, and a number in a format such as `i(w)`. */
export const MAX_EFL_STRING_BYTES = MIB;
/** The initial values of a program, where `n$x` is one, together with the copies that `$` makes in other lists. */
export const MAX_EFL_INITIAL_VALUES = 250_000;

/** The steps of an EFL program and its descendants. A step is a reference or an operation, whichever there are more of. */
export const MAX_EFL_STEPS = 1_000_000_000;
/** The data of all those processes at one time, the heap of one of them, and one of their files. */
export const MAX_EFL_JOB_BYTES = 2 * GIB;
export const MAX_EFL_HEAP_BYTES = 64 * MIB;
export const MAX_EFL_FILE_BYTES = GIB;
/** The descriptors of one such process, and the signal handlers that it is in at one time. */
export const MAX_EFL_DESCRIPTORS = 256;
export const MAX_EFL_HANDLERS = 1000;
