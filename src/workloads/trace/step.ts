import { type Argument, type ArgumentValues, arg, optional } from '../../kernel/common/syscall.ts';
import { VNODE_KINDS } from '../../kernel/fs/vnode.ts';
import { DEVICE_INPUTS, SYSCALLS } from '../../kernel/syscalls.ts';
import { RecordTable } from './record-table.ts';

/** The flags of a `deliver` step. */
export const DELIVERY = {
  /** Nothing in the workload sends the signal, so the step does. */
  OUTSIDE: 1,
  /** The real-time interval timer sends it, if that is running. */
  TIMER: 2,
  /** It breaks into a call that then fails, or into one that SA_RESTART would restart. */
  INTERRUPTS: 4,
  RESTARTABLE: 8,
  /** It kills the process, which leaves a core image. */
  CORE: 16,
} as const;

/** The address of a signal handler whose real address is not known. */
export const SOME_HANDLER = 0x1000;

/** The steps that are not system calls. */
const OTHER_STEPS = {
  /** Says what a path referred to before the workload began. A symbolic link holds `newPath`. */
  exists: {
    args: {
      path: arg.text,
      what: arg.oneOf([...VNODE_KINDS, 'none']),
      size: optional(arg.unsigned, 0),
      mode: optional(arg.mode),
      newPath: optional(arg.text, ''),
    },
  },

  /**
   * The point at which a recording acts on a signal. The mask is the one that the interrupted call had set. The
   * duration is how long it takes until the world outside continues a process that the signal stops.
   */
  deliver: {
    args: {
      signal: arg.signal,
      flags: optional(arg.flags(DELIVERY)),
      mask: optional(arg.signalSet),
      durationNs: optional(arg.duration),
    },
  },
  /** A call that never returned, because a signal broke into it or its thread ended. It is only counted. */
  unfinished: { args: {} },
  /** Makes an open file at least this large. It stands for the effect of a call that is not modelled, such as fallocate. */
  grow: { args: { fd: arg.descriptor, size: arg.unsigned } },
};

/** The calls that take more arguments when they are assumed. replay/initial-state.ts acts on those. */
const EXTENDED_CALLS = {
  /** The values are the ids of a session and a group from before the workload. */
  setsid: { args: { values: optional(arg.integers, []) } },
};

const STEPS = { ...SYSCALLS, ...EXTENDED_CALLS, ...DEVICE_INPUTS, ...OTHER_STEPS };

export type StepName = keyof typeof STEPS;
export const STEP_NAMES = Object.keys(STEPS) as StepName[];
export const isStepName = (name: string): name is StepName => Object.hasOwn(STEPS, name);

type ValuesOf<Name extends StepName> = ArgumentValues<(typeof STEPS)[Name]['args']>;
export type ArgumentName = { [Name in StepName]: keyof ValuesOf<Name> }[StepName];
type ValueNamed<Key extends ArgumentName> = {
  [Name in StepName]: ValuesOf<Name>[Key & keyof ValuesOf<Name>];
}[StepName];

/** Every argument that some step declares. All are optional, since any one step has only a few of them. */
export type StepArguments = { [Key in ArgumentName]?: ValueNamed<Key> };

/** A step as a reader writes it: only the arguments that matter. */
export interface StepSpec extends StepArguments {
  readonly op: StepName;
  /** The recorded result, in the notation of outcome.ts, for comparison with the one that the kernel computes. */
  readonly result?: string;
  /** The result depends on state that was learned from the same log, or only repeats an argument. */
  readonly seeded?: boolean;
  /** The circumstances in which the log does not settle the result, as a sum of `DOUBT` flags. */
  readonly doubts?: number;
  /** It sets up state from before the recording, and is no act of the program's. */
  readonly assumed?: boolean;
}

/** One call with the arguments that it declares. A test of `op` narrows `args` to them. */
export type Step<Names extends StepName = StepName> = {
  [Name in Names]: {
    readonly op: Name;
    readonly args: ValuesOf<Name> & Readonly<Omit<StepArguments, keyof ValuesOf<Name>>>;
    readonly result: string | undefined;
    readonly seeded: boolean;
    readonly doubts: number;
    readonly assumed: boolean;
  };
}[Names];

type DeclaredArguments = readonly (readonly [ArgumentName, Argument])[];
const ARGUMENTS = new Map(STEP_NAMES.map((op) => [op, Object.entries(STEPS[op].args)]));

/** The arguments that a step declares, with their names. */
export const argumentsOf = (op: StepName): DeclaredArguments => ARGUMENTS.get(op) as [ArgumentName, Argument][];

/** Fills in the arguments that a spec leaves out, and drops those that its op does not declare. */
export function stepFrom<Name extends StepName>(spec: StepSpec & { readonly op: Name }): Step<Name> {
  const args: Record<string, unknown> = {};
  for (const [name, { fallback }] of argumentsOf(spec.op)) args[name] = spec[name] ?? fallback;
  const { op, result, seeded = false, doubts = 0, assumed = false } = spec;
  return { op, args, result, seeded, doubts, assumed } as Step<Name>;
}

/** The inverse of `stepFrom`. */
export const specOf = ({ args, ...rest }: Step): StepSpec => ({ ...rest, ...args });

/** The steps of a trace. Events that take the same one mostly share its number. */
export class Steps extends RecordTable<StepSpec, Step> {
  constructor() {
    super(stepFrom);
  }
}

/** The errno of a call that the recording shows to have failed. */
export const errorOf = ({ result }: Pick<StepSpec, 'result'>): string | undefined =>
  result?.[0] === 'E' ? result : undefined;

export const createsThread = (op: string): boolean => op === 'fork' || op === 'vfork' || op === 'thread';
