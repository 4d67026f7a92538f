import { type Arguments, NO_ARGUMENTS, type Syscall } from '../../kernel/call.ts';
import { SYSCALLS, type SyscallName } from '../../kernel/syscalls.ts';
import { RecordTable } from './packed/record-table.ts';

/** The flags of a `deliver` step. */
export const DELIVERY = {
  /** Nothing in the workload sends the signal, so the step does. */
  OUTSIDE: 1,
  /** The real-time interval timer sends it, if that is running. */
  TIMER: 2,
  /** It breaks into a call that then fails, or into one that SA_RESTART would restart. */
  INTERRUPTS: 4,
  RESTARTABLE: 8,
} as const;

export type StepName = SyscallName | 'deliver';

/**
 * What each step takes. Besides the system calls there is `deliver`: the point at which a recording acts on a
 * signal. Its mask is the one that the interrupted call had set; its duration, how long until the world outside
 * continues a process that it stops.
 */
export const STEP_SHAPES: Readonly<Record<StepName, Omit<Syscall, 'run'>>> = {
  ...SYSCALLS,
  deliver: { needs: ['signal'], takes: ['flags', 'mask', 'durationNs'], flags: DELIVERY },
};

/** A step as a reader writes it: only the arguments that matter. */
export interface StepSpec extends Partial<Arguments> {
  readonly op: StepName;
  /** What the recording shows, in the form of `outcomeText`, for the kernel's own result to be compared with. */
  readonly result?: string;
  /** It sets up state from before the recording, and is no act of the program's. */
  readonly assumed?: boolean;
}

/** One call with its arguments. */
export interface Step {
  readonly op: StepName;
  readonly args: Readonly<Arguments>;
  readonly result: string | undefined;
  readonly assumed: boolean;
}

const ARGUMENTS = new Map(
  Object.entries(STEP_SHAPES).map(([op, { needs = [], takes = [] }]) => [op, [...needs, ...takes]]),
);

export const argumentsOf = (op: StepName): readonly (keyof Arguments)[] => ARGUMENTS.get(op) ?? [];

export function stepFrom(spec: StepSpec): Step {
  const args = { ...NO_ARGUMENTS };
  for (const name of argumentsOf(spec.op)) if (spec[name] !== undefined) args[name] = spec[name] as never;
  return { op: spec.op, args, result: spec.result, assumed: spec.assumed === true };
}

const FIELDS = new Map([...ARGUMENTS].map(([op, names]) => [op, ['op', 'result', 'assumed', ...names]]));

/** The steps of a trace. Events that take the same one mostly share its number. */
export class Steps extends RecordTable<StepSpec, Step> {
  constructor() {
    super(({ op }) => FIELDS.get(op) as string[], stepFrom);
  }
}

export const createsThread = (op: string): boolean => op === 'fork' || op === 'vfork' || op === 'thread';
