// The size and the mode of a file. Each is learned for an old file when a call first shows it.

import { DOUBT } from '../../trace/doubts.ts';
import type { CallNode } from '../graph.ts';
import type { InheritedState } from '../processes/traced-process.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedFile } from './traced-file.ts';

const PERMISSIONS = 0o777;
const OWNER_READ_WRITE = 0o600;
/** The kernel's own umask, which stands for the bits of an inherited one that the log never shows. */
const DEFAULT_UMASK = 0o022;

/** Notes that a call's result depends on a file's size, and shows it to be `size`, or at least that. */
export function noteSizeShown(node: CallNode, file: TracedFile, size: number, isExact = true): void {
  file.order.read(node);
  if (file.sizeSource !== 'workload') node.markSeeded();
  // The world outside may change an old file, but one that the workload writes to is taken to be its own.
  if (file.sizeSource !== 'workload' && !file.lastChange) node.addDoubts(DOUBT.OLD_SIZE);
  else if (file.sizeSource === 'unknown') node.addDoubts(DOUBT.OLD_TAIL);
  if (file.sizeSource !== 'unknown') return;
  if (!file.lastChange) file.initialSize = Math.max(file.initialSize, size);
  if (isExact) file.sizeSource = 'log';
}

/** Notes that a call writes to a file, or truncates it. */
export function noteContentsChanged(node: CallNode, file: TracedFile, truncates: boolean): void {
  const { lastChange } = file;
  file.order.write(node);
  // Writes that overlap give the same size in any order, but a truncation among them does not.
  if (node.overlaps(lastChange) && (truncates || lastChange?.call?.op !== 'write')) file.changesUnseen = true;
  if (truncates) file.sizeSource = 'workload';
  file.lastChange = node;
}

/** Notes that the workload gives a file this mode, by creating it or with chmod. */
export function noteModeSet(file: TracedFile, mode: number): void {
  const needed = file.kind === 'directory' ? 0o700 : OWNER_READ_WRITE;
  file.isRestricted = (mode & needed) !== needed;
}

/** Learns the umask that each first process began with, from umask calls and from the modes of new files. */
export class InheritedUmasks {
  private readonly umasks = new Map<InheritedState, { value: number; knownBits: number }>();

  /** Learns those of `bits` that are not known yet. */
  learn(inherited: InheritedState, value: number, bits = PERMISSIONS): void {
    const umask = this.umasks.get(inherited) ?? { value: DEFAULT_UMASK, knownBits: 0 };
    const newBits = bits & PERMISSIONS & ~umask.knownBits;
    this.umasks.set(inherited, {
      value: (umask.value & ~newBits) | (value & newBits),
      knownBits: umask.knownBits | bits,
    });
  }

  finish(): void {
    for (const [inherited, { value }] of this.umasks) inherited.learn('umask', { op: 'umask', mode: value });
  }
}

/** Notes what a stat or an fstat shows of a file. */
export function noteStatus(node: CallNode, { shown }: TracedCall, file: TracedFile, umasks: InheritedUmasks): void {
  if (shown?.size !== undefined && (file.kind ?? 'file') === 'file') noteSizeShown(node, file, shown.size);
  if (shown?.mode === undefined) return;
  file.order.read(node);
  if (file.creation) umasks.learn(file.creation.inherited, ~shown.mode, file.creation.mode);
  if (file.creation || file.modeSource !== 'workload') node.markSeeded();
  if (file.modeSource === 'workload') return;
  node.addDoubts(DOUBT.OLD_MODE);
  if (file.modeSource === 'unknown' && file.kind === shown.kind) file.initialMode = shown.mode;
  file.modeSource = 'log';
}
