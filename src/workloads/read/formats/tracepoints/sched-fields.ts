// Parses the fields of Linux's scheduler, signal and interrupt tracepoints.

import { quote } from '../../../../base/input-error.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';

/**
 * For each event: the syntax that the kernel prints, which raw fields follow closely, and then any that older kernels
 * or the plugins of perf and trace-cmd print. perf may add an address and a symbol to any of them.
 */
const SYNTAXES = {
  sched_switch: [
    /^prev_comm=(?<command>.{0,64}) prev_pid=(?<pid>\d+) prev_prio=(?<priority>-?\d+) prev_state=(?<state>\S+) (?:==> )?next_comm=(?<nextCommand>.{0,64}) next_pid=(?<next>\d+) next_prio=/,
    /^(?:task )?(?<command>.{0,64}):(?<pid>\d+) \[(?<priority>-?\d+)\] \(?(?<state>[^\s)]+)\)? ==> (?<nextCommand>.{0,64}):(?<next>\d+) \[/,
  ],
  sched_wakeup: [/ pid=(?<pid>\d+) prio=/, /:(?<pid>\d+) \[-?\d+\]/],
  sched_process_fork: [
    / child_comm=(?<command>.{0,64}) child_pid=(?<pid>\d+)(?= |$)/,
    / child (?<command>.{0,64}):(?<pid>\d+)(?= |$)/,
  ],
  sched_process_exec: [/^filename=(?<path>.*) pid=(?<pid>\d+) old_pid=(?<former>\d+)/],
  sched_process_exit: [/ pid=\d+ prio=-?\d+(?: group_dead=\(?(?<dead>\w+))?/, /:\d+ \[-?\d+\]/],
  task_newtask: [/^pid=(?<pid>\d+) .{0,80}clone_flags=(?:0x)?(?<flags>[\da-f]{1,16}) /],
  hrtimer_expire_entry: [/\bfunction=\.?(?<callback>\w+)/, /^hrtimer[= ]/],
  irq_handler_entry: [/^/],
  irq_handler_exit: [/^/],
  softirq_entry: [/\baction=(?<action>\w+)/, /^(?:vec=(?<action>\d+))?/],
  softirq_exit: [/^/],
  signal_generate: [
    /^sig=(?<signal>\d+) (?:errno=\S+ code=(?<code>\S+))?.{0,80} pid=(?<pid>\d+)(?: (?:grp|group)=\d res(?:ult)?=(?<result>\d+))?/,
  ],
  signal_deliver: [/^sig=(?<signal>\d+) .{0,80}sa_handler=(?:0x)?(?<handler>[\da-f]+) /],
  // What follows PERF_RECORD_. The CPU_WIDE form adds the other task, which has a record of its own.
  switch_record: [
    /^SWITCH(?:_CPU_WIDE)? +(?<state>IN|OUT(?: preempt)?)(?: +(?:next|prev) pid\/tid: *-?\d+\/-?\d+)? *$/,
  ],
};
export type SchedEventName = keyof typeof SYNTAXES;

/** What a line says. Lines with the same fields share one of these. */
export interface SchedEvent {
  readonly name: SchedEventName;
  readonly fields: Readonly<Record<string, string>>;
  /** What it is counted as, if the log has no scheduling for it to explain. */
  readonly skipReason: string;
}

export function schedEventNamed(name: string): SchedEventName | undefined {
  const bare = name.replace(/^(?:sched|signal|task|timer|irq):/, '').replace('sched_waking', 'sched_wakeup');
  return Object.hasOwn(SYNTAXES, bare) && bare !== 'switch_record' ? (bare as SchedEventName) : undefined;
}

/** These events only explain others, so a log that has nothing else of the scheduler's has no processes. */
export const isAuxiliary = (name: SchedEventName): boolean => /^(?:task_newtask|hrtimer_|irq_|softirq_)/.test(name);

/** ftrace's `fields` option prints each number twice, as in `pid=0x1f (31)`. */
const BOTH_BASES = /\b(\w+)=(0x[\da-f]+) \((-?\d+)\)/g;
const HEX_FIELDS = ['clone_flags', 'sa_handler', 'function'];
const inOneBase = (text: string): string =>
  text.replace(BOTH_BASES, (_, key, hex, decimal) => `${key}=${HEX_FIELDS.includes(key) ? hex : decimal}`);

const UNINTERRUPTIBLE = 0x2;
const SLEEP_BITS = 0xff;
/** From Linux 4.2 to 4.13, this bit turns an uninterruptible sleep into an idle one. */
const NO_LOAD = 0x400;

/**
 * Turns a raw prev_state into its letter. The mark of a preemption has been each bit from 0x100 to 0x1000 in one version
 * or another, but it always stands alone, and every sleep has a bit in the low byte.
 */
function stateLetter(state: string): string {
  if (!/^\d/.test(state)) return state;
  const bits = Number(state);
  if ((bits & SLEEP_BITS) === 0) return 'R';
  return (bits & (UNINTERRUPTIBLE | NO_LOAD)) === UNINTERRUPTIBLE ? 'D' : 'S';
}

/** The cache of texts is emptied at this size, so that it does not keep every line of a log whose lines all differ. */
const MAX_CACHED_TEXTS = 1 << 14;

export class SchedParser {
  readonly events: SchedEvent[] = [];
  private readonly numbers = new Map<SchedEventName, Map<string, number>>();

  constructor(private readonly diagnostics: Diagnostics) {}

  /** Returns the index in `events` of the event with these fields. */
  parse(name: SchedEventName, text: string, skipReason: string): number {
    let numbers = this.numbers.get(name);
    if (!numbers || numbers.size > MAX_CACHED_TEXTS) {
      numbers = new Map();
      this.numbers.set(name, numbers);
    }
    // A timer's fields hold the time, so no two are the same.
    const key = name === 'hrtimer_expire_entry' ? (SYNTAXES[name][0].exec(text)?.[0] ?? text) : text;
    let number = numbers.get(key);
    if (number === undefined) {
      number = this.events.push({ name, fields: this.readFields(name, text), skipReason }) - 1;
      numbers.set(key, number);
    }
    return number;
  }

  private readFields(name: SchedEventName, text: string): Record<string, string> {
    const { diagnostics } = this;
    const [usual, other] = SYNTAXES[name];
    const plain = text.includes(' (') ? inOneBase(text) : text;
    const match = usual.exec(plain) ?? other?.exec(plain);
    if (!match && name === 'switch_record')
      diagnostics.rejectLine(`cannot read the direction of a switch: ${quote(text.replace(/^\S+ */, ''))}`);
    if (!match) this.diagnostics.rejectLine(`cannot read the fields of ${name}: ${quote(text)}`);
    const fields = { ...match.groups };
    if (name === 'sched_process_fork' && Number(fields.pid) === 0)
      diagnostics.rejectLine('a child needs a pid above zero');
    if (name === 'sched_switch') fields.state = stateLetter(fields.state);
    return fields;
  }
}
