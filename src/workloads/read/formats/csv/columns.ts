// The columns of the workload CSV, and how each kind of argument of a system call is written in a cell and read back.

import { quote } from '../../../../base/input-error.ts';
import { MAX_NICE } from '../../../../kernel/common/resources.ts';
import { SIG_DFL, SIG_IGN, SIGNAL_NAMES, sigmask } from '../../../../kernel/common/signals.ts';
import type { Argument, ArgumentKind } from '../../../../kernel/common/syscall.ts';
import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { flagsText, handlerText, limitText, maskText, signalText } from '../../../trace/outcome.ts';
import {
  type ArgumentName,
  argumentsOf,
  createsThread,
  SOME_HANDLER,
  STEP_NAMES,
  type StepName,
} from '../../../trace/step.ts';
import { charactersText, readCharacters } from './characters.ts';
import type { CsvRow } from './row.ts';

/**
 * Format 2 adds what a recorded result needs: the columns `seeded` and `doubts`, and `?` and `...` in `result`. It also
 * adds default CPUs and hogs, the tracer's overhead, and many calls and flags, so any workload with calls is written in it.
 */
export const FORMAT_VERSION = 2;
export const MALLOC_FLAGS = { M_WAITOK, M_NOWAIT, M_CANFAIL, M_ZERO };
export const START_FLAGS = { RECORDED: 1 };

/** How arguments of one kind are written in a cell. `read` is only called for a cell that is not empty. */
interface Notation {
  read(row: CsvRow, column: string, argument: Argument): unknown;
  write(value: never, argument: Argument): string;
}

export const microseconds = (ns: number): string => (ns / 1000).toFixed(3).replace(/\.000$/, '');

/** Reads flags by name, joined by `|`. The part of a name up to its first underscore may be left out. */
export function readFlags(row: CsvRow, names: Readonly<Record<string, number>>, column = 'flags'): number {
  const known = Object.keys(names);
  return row.words(column).reduce((flags, word) => {
    const upper = word.toUpperCase();
    const name = known.find((each) => each === upper || each.replace(/^[A-Z]+_/, '') === upper);
    if (!name && word !== '0') row.reject(`unknown flag ${quote(word)}; use ${known.join(', ') || 'none'}`);
    return flags | (name ? names[name] : 0);
  }, 0);
}

export function readNice(row: CsvRow, column = 'nice'): number {
  const nice = row.integer(column);
  return Math.abs(nice) <= MAX_NICE ? nice : row.reject(`${column} is ${nice}, not from -${MAX_NICE} to ${MAX_NICE}`);
}

function parseSignal(row: CsvRow, word: string): number {
  const byName = (SIGNAL_NAMES as readonly string[]).indexOf(word.toUpperCase().replace(/^SIG/, '')) + 1;
  if (byName > 0) return byName;
  return /^\d+$/.test(word) && Number(word) <= SIGNAL_NAMES.length
    ? Number(word)
    : row.reject(`unknown signal ${quote(word)}`);
}

function readAction(row: CsvRow, column: string): number {
  const text = row.text(column);
  if (/^(?:default|(?:sig_)?dfl)$/i.test(text)) return SIG_DFL;
  if (/^(?:ignore|(?:sig_)?ign)$/i.test(text)) return SIG_IGN;
  if (/^(?:handler?|catch)$/i.test(text)) return SOME_HANDLER;
  return /^0x[\da-f]+$/i.test(text)
    ? Number(text)
    : row.rejectCell(column, 'not default, ignore, handler or an address');
}

function readMode(row: CsvRow, column: string): number {
  const text = row.text(column);
  return /^0?[0-7]{1,4}$/.test(text) ? Number.parseInt(text, 8) : row.rejectCell(column, 'not permissions in octal');
}

function readWord(row: CsvRow, column: string, { words = [] }: Argument): string {
  const text = row.text(column);
  return words.find((word) => word === text.toLowerCase()) ?? row.rejectCell(column, `not one of ${words.join(', ')}`);
}

function readIntegers(row: CsvRow, column: string): number[] {
  return row.words(column).map((word) => {
    if (/^unlimited$/i.test(word)) return Number.POSITIVE_INFINITY;
    return /^-?\d+$/.test(word)
      ? Number(word)
      : row.reject(`${column} has ${quote(word)}, which is not a whole number`);
  });
}

function readSignalSet(row: CsvRow, column: string): number {
  return row.words(column).reduce((mask, word) => (word === '0' ? mask : mask | sigmask(parseSignal(row, word))), 0);
}

export const NOTATIONS: Readonly<Record<ArgumentKind, Notation>> = {
  integer: { read: (row, column) => row.integer(column), write: String },
  unsigned: { read: (row, column) => row.unsigned(column), write: String },
  address: { read: (row, column) => row.unsigned(column), write: (address: number) => `0x${address.toString(16)}` },
  duration: { read: (row, column) => row.nanoseconds(column), write: microseconds },
  mode: { read: readMode, write: (mode: number) => mode.toString(8) },
  nice: { read: readNice, write: String },
  signal: { read: (row, column) => parseSignal(row, row.text(column)), write: signalText },
  signalSet: { read: readSignalSet, write: maskText },
  handler: { read: readAction, write: handlerText },
  flags: {
    read: (row, column, { flags = {} }) => readFlags(row, flags, column),
    write: (value: number, { flags = {} }) => flagsText(value, flags),
  },
  text: { read: (row, column) => row.text(column), write: String },
  characters: { read: readCharacters, write: charactersText },
  word: { read: readWord, write: String },
  integers: { read: readIntegers, write: (values: readonly number[]) => values.map(limitText).join(' ') },
};

const COLUMN_OF = new Map(
  STEP_NAMES.flatMap(argumentsOf).map(([name]) => [
    name,
    name.replace(/Ns$/, 'Us').replace(/[A-Z]/g, '_$&').toLowerCase(),
  ]),
);

/** The column that holds an argument: `newPath` is in `new_path`, and `durationNs` in `duration_us`. */
export const columnOf = (name: ArgumentName): string => COLUMN_OF.get(name) as string;

/** A CSV must name the child of a fork, since that is how the child's rows are found. */
export const isRequired = (op: StepName, name: ArgumentName, { required }: Argument): boolean =>
  required || (name === 'child' && createsThread(op));

/** Every column, in the order that they are written. A new argument's column goes after the listed ones. */
export const COLUMN_NAMES = [
  ...new Set([
    ...['pid', 'op', 'time_us', 'cpu_us', 'id', 'type', 'page', 'child', 'target', 'status', 'nice', 'path'],
    ...['new_path', 'mode', 'what', 'signal', 'action', 'mask', 'flags', 'fd', 'to', 'size', 'address', 'offset'],
    ...['count', 'values', 'reads', 'writes', 'duration_us', 'interval_us'],
    ...COLUMN_OF.values(),
    ...['system_us', 'cpu_overhead_us', 'overhead_us', 'result', 'seeded', 'doubts', 'assumed', 'label'],
  ]),
];

const OWN_OPS = {
  alloc: ['id', 'size', '[type]', '[flags]'],
  realloc: ['id', 'size', '[type]', '[flags]', '[to]'],
  free: ['id', '[offset]'],
  load: ['address or page or id', '[offset]', '[size]'],
  store: ['address or page or id', '[offset]', '[size]'],
  start: ['[time_us]', '[nice]', '[path]', '[flags]'],
  compute: ['duration_us'],
  sleep: ['duration_us or time_us'],
  after: ['id or target'],
};

/** Lists the ops for `kreplay list ops`. An optional column is in brackets, and any fixed choices follow a column. */
export function csvOps(): { name: string; columns: string[] }[] {
  const steps = STEP_NAMES.map((op) => ({
    name: op,
    columns: argumentsOf(op).map(([name, argument]) => {
      const choices = argument.words ?? Object.keys(argument.flags ?? {});
      const text = columnOf(name) + (choices.length > 0 ? `=${choices.join('|')}` : '');
      return isRequired(op, name, argument) ? text : `[${text}]`;
    }),
  }));
  return [...Object.entries(OWN_OPS).map(([name, columns]) => ({ name, columns })), ...steps];
}
