// Parses the columns that come before a line's time, which say what was running and where:
//
//   task pid/tid [cpu] misc                 perf script
//   buffer: task-pid (tgid) [cpu] flags     ftrace and trace-cmd
//   buffer: task-pid cpuflags               their latency format
//   task pid cpu flags                      ftrace's verbose latency format
//
// Any column may be missing, and a task's name may hold anything.

/** The task that was running when an event fired. */
export interface TaskContext {
  /** This is zero for the idle task, and -1 if the line does not say. */
  readonly pid: number;
  /** The id of the process, if the line shows it as well as that of the thread. */
  readonly tgid: number | undefined;
  readonly command: string;
  /** This is -1 if the line does not say. */
  readonly cpu: number;
  /** Whether the event fired in an interrupt handler. It is undefined if the line shows no flags. */
  readonly interrupt: boolean | undefined;
  /** Whether the columns are ftrace's or trace-cmd's, and not perf's. */
  readonly isFtrace: boolean;
  /** In a report of several buffers, the name of this line's. That of the top buffer is empty. */
  readonly buffer: string | undefined;
}

/** No tool's columns are wider than this, and the patterns are given no more. */
export const MAX_HEADING = 200;
/** A task's name is padded to this many columns, so a colon further right is not part of it. */
export const TASK_COLUMNS = 16;
const LATENCY_TASK_COLUMNS = 8;
/** The bits of an event's flags for a hard interrupt, a soft one and an NMI. */
const INTERRUPT_BITS = 0x08 | 0x10 | 0x40;
/** The column of flags is four to seven wide, but no other place in it has these letters. */
const INTERRUPT_LETTER = /[hHsZz]/;
/** A wakeup always has some flag set, so a column of dots tells nothing. Perfetto's converter writes it on every line. */
const NO_FLAGS = /^\.+$/;

const PERF = /(?:^| )(?:(?<tgid>-1|\d+)\/)?(?<pid>-1|\d+)(?: +\[(?<cpu>-?\d+)\])?(?: +(?:[KUHGg][ME]?|[ME]|Sp?))?$/;
const FTRACE =
  /-(?<pid>\d+)(?: *\( *(?:(?<tgid>\d+)|-+)\))?(?: *\[(?<cpu>\d+)\](?:-0x(?<bits>[\da-f]+)| *(?<flags>[\w.]{3,8}))?)?$/;
const LATENCY = /-(?<pid>\d+) +(?<cpu>\d+)(?:-0x(?<bits>[\da-f]+)|(?<flags>[.dDbX][\w.]{2,7}))$/;
const VERBOSE = / (?<pid>\d+) +(?<cpu>\d+) (?<decimalBits>\d+) [\da-f]{8}$/;
const ONLY_CPU = /\[(?<cpu>\d+)\]$/;
const BUFFER = /^ *(\S+): +(?=\S)/;

export function parseContext(heading: string): TaskContext {
  const text = heading.slice(-MAX_HEADING).replaceAll('\t', ' ').trimEnd();
  const form = [VERBOSE, LATENCY, PERF, FTRACE].find((pattern) => pattern.test(text)) ?? ONLY_CPU;
  const match = form.exec(text);
  const {
    pid = '-1',
    tgid,
    cpu = '-1',
    flags,
    bits,
    decimalBits,
  }: Partial<Record<string, string>> = match?.groups ?? {};
  const task = text.slice(0, match?.index ?? 0);
  const isFtrace = form !== PERF && form !== ONLY_CPU;
  const isWide = isFtrace && task.length > (form === LATENCY ? LATENCY_TASK_COLUMNS : TASK_COLUMNS);
  const [prefix = '', buffer] = (isWide && BUFFER.exec(task)) || [];
  const number = bits === undefined ? decimalBits : `0x${bits}`;
  const interruptInBits = number === undefined ? undefined : (Number(number) & INTERRUPT_BITS) !== 0;
  return {
    pid: Number(pid),
    tgid: Number(tgid) > 0 ? Number(tgid) : undefined,
    command: task.slice(prefix.length).trim(),
    cpu: Number(cpu),
    interrupt: flags === undefined || NO_FLAGS.test(flags) ? interruptInBits : INTERRUPT_LETTER.test(flags),
    isFtrace,
    buffer: buffer ?? (isWide && task.startsWith(' ') ? '' : undefined),
  };
}
