// The names and types of the library's procedures. A program's own procedure of the same name takes precedence.

/**
 * What an argument must be. A `number` has any arithmetic type but complex, `text` is a string, and `data` is anything
 * that has an address. The procedure stores into those that end in `Out`; `integersOut` is an array or its first element.
 */
export type ParameterKind =
  'integer' | 'number' | 'text' | 'procedure' | 'data' | 'integerOut' | 'integersOut' | 'textOut' | 'dataOut';

export interface LibrarySignature {
  /** The type that the name has without a declaration. Any of them may also be called as a subroutine. */
  readonly result: 'integer' | 'longReal';
  readonly parameters: readonly ParameterKind[];
  /** Any number of arguments of this kind may follow. */
  readonly rest?: ParameterKind;
}

const integer = (...parameters: ParameterKind[]): LibrarySignature => ({ result: 'integer', parameters });
const SECONDS: LibrarySignature = { result: 'longReal', parameters: [] };

const SIGNATURES = {
  fork: integer(),
  exec: { ...integer('text'), rest: 'text' },
  wait: integer('integerOut'),
  getpid: integer(),
  getppid: integer(),
  nice: integer('integer'),
  iargc: integer(),
  getarg: integer('integer', 'textOut'),
  errno: integer(),

  open: integer('text', 'integer'),
  creat: integer('text'),
  unlink: integer('text'),
  pipe: integer('integersOut'),
  close: integer('integer'),
  dup: integer('integer'),
  dup2: integer('integer', 'integer'),
  lseek: integer('integer', 'integer', 'integer'),
  fdread: integer('integer', 'dataOut', 'integer'),
  fdwrite: integer('integer', 'data', 'integer'),
  fdselect: integer('data', 'integer', 'number'),
  fdunit: integer('integer', 'integer'),

  listen: integer('integer'),
  accept: integer('integer'),
  connect: integer('integer'),
  shutdown: integer('integer'),

  signal: integer('integer', 'procedure'),
  sigignore: integer('integer'),
  sigdefault: integer('integer'),
  kill: integer('integer', 'integer'),
  pause: integer(),
  sigblock: integer('integer'),
  sigsetmask: integer('integer'),
  sigpause: integer('integer'),
  alarm: integer('number'),

  sleep: integer('number'),
  clock: SECONDS,
  cputime: SECONDS,

  allocate: integer('data', 'integer'),
  free: integer('data', 'integer'),
} satisfies Record<string, LibrarySignature>;

export type LibraryName = keyof typeof SIGNATURES;

export const LIBRARY: ReadonlyMap<string, LibrarySignature> = new Map(Object.entries(SIGNATURES));
