// The types of system-call arguments. A call lists its arguments with `required` and `optional`, and TypeScript
// infers from that list what its `run` function receives.

/** What an argument means. Whoever reads or prints arguments chooses a notation by this. */
export type ArgumentKind =
  | 'integer'
  | 'unsigned'
  | 'address'
  | 'duration'
  | 'mode'
  | 'nice'
  | 'signal'
  | 'signalSet'
  | 'handler'
  | 'flags'
  | 'text'
  | 'word'
  | 'integers';

export interface ArgumentType<Value> {
  readonly kind: ArgumentKind;
  /** The value that the call receives if its caller gives none. */
  readonly fallback: Value;
  /** The bits of a `flags` argument, by name. */
  readonly flags?: Readonly<Record<string, number>>;
  /** The values that a `word` argument can have. */
  readonly words?: readonly string[];
}

export interface Argument<Value = unknown> extends ArgumentType<Value> {
  readonly required: boolean;
}

/** The arguments that one call declares, by name. */
export type ArgumentList = Readonly<Record<string, Argument>>;

/** The values that a call with these arguments receives. */
export type ArgumentValues<List extends ArgumentList> = { readonly [Name in keyof List]: List[Name]['fallback'] };

const numeric = (kind: ArgumentKind, fallback = 0): ArgumentType<number> => ({ kind, fallback });

export const arg = {
  integer: numeric('integer'),
  unsigned: numeric('unsigned'),
  descriptor: numeric('integer', -1),
  address: numeric('address'),
  /** A length of time, in nanoseconds. */
  duration: numeric('duration'),
  /** A file's permission bits. */
  mode: numeric('mode'),
  nice: numeric('nice'),
  signal: numeric('signal'),
  signalSet: numeric('signalSet'),
  /** SIG_DFL, SIG_IGN, or the address of a signal handler. */
  handler: numeric('handler'),
  text: { kind: 'text', fallback: '' } as ArgumentType<string>,
  integers: { kind: 'integers', fallback: [] } as ArgumentType<readonly number[]>,
  flags: (flags: Readonly<Record<string, number>>): ArgumentType<number> => ({ ...numeric('flags'), flags }),
  oneOf: <const Word extends string>(words: readonly Word[]): ArgumentType<Word> => ({
    kind: 'word',
    fallback: words[0],
    words,
  }),
};

export function required<Value>(type: ArgumentType<Value>): Argument<Value> {
  return { ...type, required: true };
}

/** An argument that the caller may leave out. The call then receives `fallback`, or undefined if there is none. */
export function optional<Value>(type: ArgumentType<Value>): Argument<Value | undefined>;
export function optional<Value>(type: ArgumentType<Value>, fallback: NoInfer<Value>): Argument<Value>;
export function optional<Value>(type: ArgumentType<Value>, fallback?: Value): Argument<Value | undefined> {
  return { ...type, fallback, required: false };
}

export function hasFlag({ flags = 0 }: { readonly flags?: number }, flag: number): boolean {
  return (flags & flag) !== 0;
}
