import type { SignalAction } from '../../kernel/common/signals.ts';
import type { StatusChange } from '../../kernel/proc/process.ts';
import type { StepSpec } from '../trace/step.ts';

export type FileKind = 'file' | 'directory' | 'symlink' | 'socket' | 'fifo' | 'device';

/** A socket's address: a host and a port, a path, or a name in Linux's abstract namespace. */
export interface SocketAddress {
  readonly host?: string;
  readonly port?: number;
  readonly path?: string;
  readonly name?: string;
}

/** One of several messages: the count of bytes that was asked for, if the log shows that, and the count that was moved. */
export interface TracedMessage {
  readonly size?: number;
  readonly bytes: number;
  readonly peerAddress?: SocketAddress;
}

/**
 * One call as a log shows it. The fields of `StepSpec` become the step that is replayed. The others only help to find
 * the initial state and the order of causes. A transfer's `size` is the count that it asked for, if the log shows that.
 */
export interface TracedCall extends StepSpec {
  /** A signal broke into the call. `mask` is then the signal mask that the call had set while it waited. */
  readonly interrupted?: 'EINTR' | 'ERESTART';
  /** The call exists in order to wait, so its time is a sleep however short it was. */
  readonly waits?: boolean;
  /** The log shows that the descriptor of a transfer is a plain file. */
  readonly isOnPlainFile?: boolean;
  /** How long a sleep asked for. */
  readonly requestedNs?: number;
  /** How late the caller lets its later sleeps end. Zero restores the default. */
  readonly timerSlackNs?: number;
  /** The processes that it creates, now or later, may know themselves by other pids than the log does. */
  readonly changesPids?: boolean;

  readonly isPrivateFutex?: boolean;
  /** When a wait on a futex gives up, by a clock of the program's. The log may not show the time. */
  readonly deadline?: { readonly clock: 'real' | 'monotonic'; readonly ns?: number };
  /** What a wait reported of a child, or what a SIGCHLD tells of one. */
  readonly childChange?: 'exited' | 'killed' | 'stopped' | 'continued';
  /** The same in full, if a wait shows it. */
  readonly childStatus?: StatusChange;
  /** The path after the `#!` that a read returned, or the interpreter that an exec looked up. */
  readonly interpreter?: string;

  /** The signal mask, or the pending set, and the signal action that the call returned. */
  readonly oldMask?: number;
  readonly oldAction?: Omit<SignalAction, 'handlerNs'>;
  /** Who sent a delivered signal: a pid, the kernel, or somebody who cannot be in the log. */
  readonly sender?: number | 'kernel' | 'outside';
  /** The delivered signal was sent to this thread, and not to its whole process. */
  readonly isToThread?: boolean;
  /** The process of the thread that a signal is sent to. */
  readonly processId?: number;
  /** The program's own instruction raised the delivered signal. */
  readonly isFault?: boolean;
  /** A sigreturn went back to a call that then failed with EINTR. */
  readonly returnsEintr?: boolean;
  /** The signals that a read shows itself to have taken, if its descriptor turns out to be a signalfd. */
  readonly signalsRead?: readonly SignalInfo[];

  /** The word of data of a registration in an event queue, and the data and the flags of each event that a wait got. */
  readonly eventData?: string;
  readonly events?: readonly (readonly [data: string, flags: number])[];
  /** How many of the descriptors in the result of a select were ready for reading. */
  readonly readyReads?: number;
  /** The call found more ready than the log shows. */
  readonly hidesEvents?: boolean;
  /** The number that a transfer moved, if its descriptor turns out to be an eventfd or a timerfd. */
  readonly counter?: number;
  /** The time for which a timer was set, by the program's own clock. */
  readonly deadlineNs?: number;

  /** The descriptors that the call returned. */
  readonly newFds?: readonly number[];
  /** How many descriptors the call returned, if the log hides their numbers. */
  readonly hiddenFds?: number;
  /** A read of the new pipe or socket pair returns one message at a time. */
  readonly keepsBoundaries?: boolean;
  /** A descriptor whose contents the call changes in a way that the kernel does not model, as a splice does. */
  readonly outputFd?: number;
  /** The call leaves that file at least this large. */
  readonly growsTo?: number;
  /** A descriptor that the call maps, or opens again by a path such as /dev/stdout. */
  readonly mappedFd?: number;
  readonly reopenedFd?: number;
  /** The call sets O_NONBLOCK and leaves the other flags alone, as FIONBIO does. */
  readonly keepsOtherFlags?: boolean;

  /** The descriptors at which `path` and `newPath` begin, if they do not begin at the working directory. */
  readonly dirFd?: number;
  readonly newDirFd?: number;
  /** The path of the working directory. */
  readonly cwd?: string;
  /** What the call shows of a file. The size of a symbolic link is the length of its target. */
  readonly shown?: {
    readonly kind: FileKind;
    readonly size?: number;
    readonly mode?: number;
    readonly target?: string;
  };
  /** The call does something to its paths that the kernel has no call for. */
  readonly isUnfollowed?: boolean;

  /** The call opens the master of a new pseudo-terminal, or the slave of the master at a descriptor. */
  readonly opensMaster?: boolean;
  readonly peerOfFd?: number;
  /** The master is a BSD's, whose log shows the arguments of its requests only as addresses. */
  readonly isBsdMaster?: boolean;
  /** The path of the master's slave, if that follows from its own. */
  readonly slavePath?: string;
  /** The path is a slave's, and the log may never have shown whose. */
  readonly opensSlave?: boolean;
  /** The open lacks O_NOCTTY. */
  readonly mayTakeTerminal?: boolean;
  /** The call is an ioctl that only a terminal answers. */
  readonly isTerminalRequest?: boolean;
  /** What the log shows of the bytes of a write, in case its descriptor turns out to be a terminal. */
  readonly terminalText?: string;

  /** The messages that a sendmmsg or a recvmmsg moved. */
  readonly messages?: readonly TracedMessage[];
  /** The count of bytes that a transfer moved, if its result says more than that. */
  readonly bytes?: number;
  /** The length of a message whose descriptors a process in the log received. */
  readonly messageBytes?: number;
  readonly localAddress?: SocketAddress;
  readonly peerAddress?: SocketAddress;
}

/** What a log shows of one signal that a process took. */
export type SignalInfo = Pick<TracedCall, 'signal' | 'sender' | 'childChange' | 'isToThread'>;

/** The count of bytes that a read or a write returned. It is zero for one that failed. */
export const bytesMoved = (call: TracedCall | undefined): number => call?.bytes ?? (Number(call?.result) || 0);

/** Does the same as `{ ...call, ...changes }`, for which V8 makes a hidden class each time and so fills the heap. */
export const amend = (call: TracedCall, changes: Partial<TracedCall>): TracedCall => Object.assign({}, call, changes);
