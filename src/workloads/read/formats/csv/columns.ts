// How each argument of a step is written in a cell, and read back.

import { quote } from '../../../../base/input-error.ts';
import type { Arguments } from '../../../../kernel/call.ts';
import { M_CANFAIL, M_NOWAIT, M_WAITOK, M_ZERO } from '../../../../kernel/malloc/flags.ts';
import { MAX_NICE } from '../../../../kernel/proc/resources.ts';
import { SIG_DFL, SIG_IGN, SIGNAL_NAMES, sigmask } from '../../../../kernel/signal/signals.ts';
import { flagsText, handlerText, limitText, maskText, signalText } from '../../../trace/outcome.ts';
import { STEP_SHAPES, type StepName } from '../../../trace/step.ts';
import type { CsvRow } from './row.ts';

export const FORMAT_VERSION = 1;
export const MALLOC_FLAGS = { M_WAITOK, M_NOWAIT, M_CANFAIL, M_ZERO };
export const START_FLAGS = { RECORDED: 1 };
/** The address that `handler` stands for. */
const SOME_HANDLER = 0x1000;

interface Column<Value> {
  readonly name: string;
  /** The cell is not empty. */
  read(row: CsvRow, op: StepName): Value;
  write(value: Value, op: StepName): string;
}

export const microseconds = (ns: number): string => (ns / 1000).toFixed(3).replace(/\.000$/, '');

/** Flags by name, joined by `|`. The part of a name before its first underscore may be left out. */
export function readFlags(row: CsvRow, names: Readonly<Record<string, number>>): number {
  const known = Object.keys(names);
  return row.words('flags').reduce((flags, word) => {
    const upper = word.toUpperCase();
    const name = known.find((each) => each === upper || each.replace(/^[A-Z]+_/, '') === upper);
    if (!name && word !== '0')
      row.diagnostics.rejectLine(`unknown flag ${quote(word)}; use ${known.join(', ') || 'none'}`);
    return flags | (name ? names[name] : 0);
  }, 0);
}

export function readNice(row: CsvRow): number {
  const nice = row.integer('nice');
  return Math.abs(nice) <= MAX_NICE
    ? nice
    : row.diagnostics.rejectLine(`nice is ${nice}, not from -${MAX_NICE} to ${MAX_NICE}`);
}

function signalIn(row: CsvRow, word: string): number {
  const byName = (SIGNAL_NAMES as readonly string[]).indexOf(word.toUpperCase().replace(/^SIG/, '')) + 1;
  if (byName > 0) return byName;
  return /^\d+$/.test(word) && Number(word) <= SIGNAL_NAMES.length
    ? Number(word)
    : row.diagnostics.rejectLine(`unknown signal ${quote(word)}`);
}

function readAction(row: CsvRow): number {
  const text = row.text('action');
  if (/^(?:default|(?:sig_)?dfl)$/i.test(text)) return SIG_DFL;
  if (/^(?:ignore|(?:sig_)?ign)$/i.test(text)) return SIG_IGN;
  if (/^(?:handler?|catch)$/i.test(text)) return SOME_HANDLER;
  return /^0x[\da-f]+$/i.test(text)
    ? Number(text)
    : row.diagnostics.rejectLine(`action is ${quote(text)}, not default, ignore, handler or an address`);
}

function readMode(row: CsvRow): number {
  const text = row.text('mode');
  return /^0?[0-7]{1,4}$/.test(text)
    ? Number.parseInt(text, 8)
    : row.diagnostics.rejectLine(`mode is ${quote(text)}, not permissions in octal`);
}

function readWhat(row: CsvRow, op: StepName): string {
  const { words } = STEP_SHAPES[op];
  const text = row.text('what');
  if (!words) return text;
  return (
    words.find((word) => word === text.toLowerCase()) ??
    row.diagnostics.rejectLine(`what is ${quote(text)}, not one of ${words.join(', ')}`)
  );
}

const integer = (name: string): Column<number> => ({ name, read: (row) => row.integer(name), write: String });
const whole = (name: string): Column<number> => ({ name, read: (row) => row.whole(name), write: String });
const time = (name: string): Column<number> => ({ name, read: (row) => row.nanoseconds(name), write: microseconds });

function numbers(name: string): Column<readonly number[]> {
  const one = (row: CsvRow, word: string): number => {
    if (/^unlimited$/i.test(word)) return Number.POSITIVE_INFINITY;
    return /^-?\d+$/.test(word)
      ? Number(word)
      : row.diagnostics.rejectLine(`${name} has ${quote(word)}, which is not a whole number`);
  };
  return {
    name,
    read: (row) => row.words(name).map((word) => one(row, word)),
    write: (values) => values.map(limitText).join(' '),
  };
}

export const COLUMNS: { readonly [Name in keyof Arguments]: Column<NonNullable<Arguments[Name]>> } = {
  child: whole('child'),
  target: integer('target'),
  status: integer('status'),
  nice: { name: 'nice', read: readNice, write: String },
  path: { name: 'path', read: (row) => row.text('path'), write: String },
  newPath: { name: 'new_path', read: (row) => row.text('new_path'), write: String },
  mode: { name: 'mode', read: readMode, write: (mode) => mode.toString(8) },
  what: { name: 'what', read: readWhat, write: String },
  signal: { name: 'signal', read: (row) => signalIn(row, row.text('signal')), write: signalText },
  action: { name: 'action', read: readAction, write: handlerText },
  mask: {
    name: 'mask',
    read: (row) =>
      row.words('mask').reduce((mask, word) => (word === '0' ? mask : mask | sigmask(signalIn(row, word))), 0),
    write: maskText,
  },
  flags: {
    name: 'flags',
    read: (row, op) => readFlags(row, STEP_SHAPES[op].flags ?? {}),
    write: (flags, op) => flagsText(flags, STEP_SHAPES[op].flags ?? {}),
  },
  fd: integer('fd'),
  to: integer('to'),
  size: whole('size'),
  address: { name: 'address', read: (row) => row.whole('address'), write: (address) => `0x${address.toString(16)}` },
  offset: whole('offset'),
  count: whole('count'),
  values: numbers('values'),
  reads: numbers('reads'),
  writes: numbers('writes'),
  durationNs: time('duration_us'),
  intervalNs: time('interval_us'),
};

/** Every column, in the order that they are written. */
export const COLUMN_NAMES = [
  ...['pid', 'op', 'time_us', 'cpu_us', 'id', 'type', 'page'],
  ...Object.values(COLUMNS).map(({ name }) => name),
  ...['system_us', 'result', 'assumed', 'label'],
];
