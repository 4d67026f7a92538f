// The library's procedures on processes, signals, time and the heap.

import { SECOND } from '../../base/units.ts';
import { MAX_NICE } from '../../kernel/common/resources.ts';
import { ALL_SIGNALS, SIG_DFL, SIG_IGN } from '../../kernel/common/signals.ts';
import { lengthOf } from '../tree/layout.ts';
import { type Arguments, WrongCall } from './arguments.ts';
import { DESCRIPTOR_PROCEDURES } from './descriptors.ts';
import type { LibraryProcedure } from './procedure.ts';
import type { LibraryName } from './signatures.ts';
import { type KernelWork, oneCall, syscall, toNs } from './system-calls.ts';

/** The kernel knows a handler by this plus the number of its procedure. */
export const FIRST_HANDLER = SIG_IGN + 1;

const setHandler = (signal: number, action: number): KernelWork =>
  function* (context) {
    const old = yield* syscall(context, 'signal', { signal, action });
    return typeof old === 'string' ? old : Math.min(old, FIRST_HANDLER);
  };

/** The array whose subscripts stand for addresses in the heap. */
function poolOf(args: Arguments): { base: number; elementBytes: number; lower: number } {
  const { type, address } = args.data(0);
  const lower = type.kind === 'array' && type.dimensions.length === 1 && type.dimensions[0].lower;
  if (type.kind !== 'array' || typeof lower !== 'number')
    throw args.wrongType(0, 'an array of one dimension with a constant lower bound');
  return { base: address, elementBytes: lengthOf(type.element), lower };
}

export const PROCEDURES: Readonly<Record<LibraryName, LibraryProcedure>> = {
  ...DESCRIPTOR_PROCEDURES,

  fork: (_, process) =>
    function* (context) {
      return process.canFork() ? ((yield* syscall(context, 'fork')) as number) : 'ENOMEM';
    },

  exec(args, process) {
    const words = Array.from({ length: args.count }, (_, index) => args.text(index));
    while (words.length > 1 && words.at(-1) === '') words.pop();
    return (context) => process.exec(context, words);
  },

  wait(args) {
    const status = args.integerDestination(0, 1);
    return function* (context) {
      const child = yield* syscall(context, 'wait');
      if (typeof child !== 'object') return child;
      status.storeIntegers(child.how === 'killed' ? -child.code : child.code);
      return child.pid;
    };
  },

  getpid: () => oneCall('getpid'),
  getppid: () => oneCall('getppid'),
  nice: (args) => oneCall('setpriority', { nice: Math.max(-MAX_NICE, Math.min(MAX_NICE, args.integer(0))) }),
  iargc: (_, { words }) => words.length - 1,
  errno: (_, { errno }) => errno,

  getarg(args, { words }) {
    const word = words[args.integer(0)];
    args.storeText(1, word ?? '');
    return word?.length ?? 'EINVAL';
  },

  signal(args, process) {
    process.catchesSignals = true;
    return setHandler(args.integer(0), FIRST_HANDLER + args.procedure(1));
  },

  sigignore: (args) => setHandler(args.integer(0), SIG_IGN),
  sigdefault: (args) => setHandler(args.integer(0), SIG_DFL),
  kill: (args) => oneCall('kill', { target: args.integer(0), signal: args.integer(1) }),
  pause: () => oneCall('pause'),
  sigblock: (args) => oneCall('sigblock', { mask: args.integer(0) & ALL_SIGNALS }),
  sigsetmask: (args) => oneCall('sigsetmask', { mask: args.integer(0) & ALL_SIGNALS }),
  sigpause: (args) => oneCall('sigpause', { mask: args.integer(0) & ALL_SIGNALS }),

  alarm(args) {
    const seconds = args.number(0);
    return seconds >= 0 ? oneCall('setitimer', { durationNs: toNs(seconds) }) : 'EINVAL';
  },

  sleep(args) {
    const seconds = args.number(0);
    return seconds >= 0 ? oneCall('nanosleep', { durationNs: toNs(seconds) }) : 'EINVAL';
  },

  clock: () =>
    function* (context) {
      return ((yield* syscall(context, 'gettimeofday')) as number) / 1e6;
    },

  cputime: () =>
    function* (context) {
      const { userNs, systemNs } = yield* syscall(context, 'getrusage');
      return (userNs + systemNs) / SECOND;
    },

  allocate(args, process) {
    const { base, elementBytes, lower } = poolOf(args);
    const count = args.integer(1);
    if (count <= 0) return 'EINVAL';
    const address = process.heap.allocate(count, elementBytes, base);
    process.payForHeap();
    return address === 0 ? 'ENOMEM' : lower + (address - base) / elementBytes;
  },

  free(args, process) {
    const { base, elementBytes, lower } = poolOf(args);
    const index = args.integer(1);
    if (!process.heap.free(base + (index - lower) * elementBytes))
      throw new WrongCall(`no block is allocated at the subscript ${index}`);
    process.payForHeap();
    return 0;
  },
};
