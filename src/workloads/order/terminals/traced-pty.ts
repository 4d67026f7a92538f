import { binarySearch } from '../../../base/binary-search.ts';
import type { TerminalMode } from '../../../kernel/tty/termios.ts';
import { DEFAULT_CHARACTERS, DISABLED, modesNamed, PTY_MODES, Termios } from '../../../kernel/tty/termios.ts';
import { type Cause, UnsettledReadiness } from '../descriptors/readiness.ts';
import type { Holders } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedGroup, TracedProcess } from '../processes/traced-process.ts';

const LINUX_MODES = 'ICRNL IXON OPOST ONLCR ISIG ICANON ECHO ECHOE ECHOK IEXTEN ECHOCTL ECHOKE';

/** The settings of a new pseudo-terminal. Today's BSDs pass tabs and all eight bits. Linux lacks three special characters. */
export function newTermios(isBsd: boolean): Termios {
  if (isBsd) return new Termios(PTY_MODES & ~modesNamed('OXTABS', 'ISTRIP'));
  const termios = new Termios(modesNamed(...(LINUX_MODES.split(' ') as TerminalMode[])));
  Object.assign(termios.characters, DEFAULT_CHARACTERS, { dsusp: DISABLED, discard: DISABLED, status: DISABLED });
  return termios;
}

/** One call on a pseudo-terminal. A read takes effect when it returns, and any other call when it begins. */
export interface PtyEvent {
  readonly node: CallNode;
  readonly isMaster: boolean;
  /** A `change` is ordered with every other call, and a `query` only with the changes. At an `end` the slave is revoked. */
  readonly kind: 'read' | 'write' | 'change' | 'query' | 'end';
  /** The log does not show all that the call did to the terminal. */
  readonly isHidden?: boolean;
}

/** The master or the slave. A wait for it to be readable has the causes of the next read. */
export class PtySide extends UnsettledReadiness {
  readonly isAlwaysWritable = true;
  /** The reads in the order in which they returned, each with what a wait before it needs. */
  readonly reads: { readonly node: CallNode; readonly cause: Cause }[] = [];

  constructor(
    readonly pty: TracedPty,
    readonly isMaster: boolean,
  ) {
    super();
  }

  causeAt({ exitIndex }: CallNode): Cause {
    const { reads } = this;
    const next = binarySearch(0, reads.length, (at) => reads[at].node.exitIndex > exitIndex);
    const cause = reads[next]?.cause ?? { kind: 'outside' };
    return cause.last && cause.last.index >= exitIndex ? { kind: 'contested' } : cause;
  }
}

/** What a log shows of one pseudo-terminal. */
export class TracedPty {
  readonly master: PtySide = new PtySide(this, true);
  readonly slave: PtySide = new PtySide(this, false);
  readonly events: PtyEvent[] = [];
  /** The settings, the window and the job control at the call that the importer has reached. */
  readonly termios = newTermios(this.isBsd);
  windowSize = '0 0 0 0';
  /** The log has set the window's size in a way that the kernel does not allow. */
  missedResize = false;
  leader: TracedProcess | undefined = undefined;
  foreground: TracedGroup | undefined = undefined;
  /** The name that the kernel has for the slave, once the log has asked for one. */
  path: string | undefined = undefined;
  /** Whether the log has shown what the slave is called. */
  isNamed = false;
  /** The processes that have opened the slave or made a call on it. */
  readonly users = new Set<TracedProcess>();

  constructor(
    readonly opener: TracedProcess,
    readonly masterHolders: Holders,
    readonly isBsd: boolean,
  ) {}
}
