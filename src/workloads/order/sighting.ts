import type { SignalAction } from '../../kernel/common/signals.ts';
import type { StepSpec } from '../trace/step.ts';

/** A `special` file is a FIFO or a device. */
export type FileKind = 'file' | 'directory' | 'symlink' | 'socket' | 'special';

/** A socket's address: a port, a path, or a name in Linux's abstract space. */
export interface Address {
  readonly host?: string;
  readonly port?: number;
  readonly path?: string;
  readonly name?: string;
}

/** What a log shows of one call: a step, and hints for finding its causes. */
export interface Sighting extends StepSpec {
  /** A signal broke into it; `mask` is then the one it had set meanwhile. */
  readonly interrupted?: 'EINTR' | 'ERESTART';
  /** It is there to wait, however short it was; and for how long it asked. */
  readonly waits?: boolean;
  readonly askedNs?: number;
  /** The descriptors that it returned. */
  readonly gives?: readonly number[];
  /** The state that it reveals. */
  readonly oldMask?: number;
  readonly oldAction?: Omit<SignalAction, 'handlerNs'>;
  /** For a wait, what it reported. For a delivery, the same of the child that it tells of. */
  readonly how?: 'exited' | 'killed' | 'stopped' | 'continued';
  /** For a delivery: the pid that sent it; or that the kernel did, or somebody who cannot be in the log. */
  readonly sender?: number | 'kernel' | 'outside';
  /** For a delivery: the program's own instruction raised it. */
  readonly fault?: boolean;
  /** A futex that it waits on or wakes; for a new thread, the one that is woken when that ends. */
  readonly futex?: string;
  readonly wakes?: boolean;
  /** For a sigreturn: whether the call that it went back to failed with EINTR. */
  readonly eintr?: boolean;
  /** For an open: it made a signalfd. For a read: the signal that it took, should its descriptor be one. */
  readonly signalfd?: boolean;
  readonly taken?: number;
  /** For a splice: the descriptor that the bytes went to, besides the `fd` that they came from. */
  readonly into?: number;
  /** The descriptors that `path` and `newPath` begin at, if not at the working directory; and that one's own path. */
  readonly at?: number;
  readonly newAt?: number;
  readonly directory?: string;
  /** The kind of file that it shows; and what a link holds, if it shows all of that. */
  readonly kind?: FileKind;
  readonly holds?: string;
  /** It does something to its paths that the kernel has no call for. */
  readonly opaque?: boolean;
  /** For a read: how many bytes it asked for, and whether it lists a directory. */
  readonly asked?: number;
  readonly lists?: boolean;
  /** For a setfl: it sets O_NONBLOCK alone. */
  readonly keepsFlags?: boolean;
  /** A descriptor whose file it maps, opens again by a path such as /dev/stdout, or sends to another process. */
  readonly maps?: number;
  readonly reopens?: number;
  readonly passes?: number;
  /** The address of its own socket, and of the other. */
  readonly own?: Address;
  readonly peer?: Address;
}

export const errorOf = ({ result }: Sighting): string | undefined => (result?.[0] === 'E' ? result : undefined);

/** As `{ ...seen, ...changes }`. V8 gives each result of that a hidden class of its own, which is slow and fills the heap. */
export const amend = (seen: Sighting, changes: Partial<Sighting>): Sighting => Object.assign({}, seen, changes);
