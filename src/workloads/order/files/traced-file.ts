// The files and names that a log shows, as they are at the call that the importer has come to.

import { KIB } from '../../../base/units.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { RaceAwareOrder } from '../access-order.ts';
import type { CallNode } from '../graph.ts';
import type { InheritedState } from '../processes/traced-process.ts';
import type { FileKind, TracedCall } from '../traced-call.ts';

/** How much a FIFO holds on Linux. */
export const FIFO_BYTES = 64 * KIB;

/**
 * An `old` file is from before the log, and a `new` one was made by the workload. A `truncated` one was opened with
 * O_CREAT and O_TRUNC under a name that the log had not shown, so it may be either.
 */
type Origin = 'old' | 'new' | 'truncated';

/** Whether the workload's own calls decide an attribute, or a call has shown it, or neither. */
type Source = 'workload' | 'log' | 'unknown';

export class TracedFile {
  /** The name that it got last, while it has that name. */
  name: Name | undefined = undefined;
  /** The names that the log has shown in a directory. */
  entries: Map<string, Name> | undefined = undefined;
  /** The workload has made or removed a name in this directory. */
  hasChangedEntries = false;
  /** About how many bytes of entries an old directory has, by the longest listing of it. */
  listedBytes = 0;
  /** For the root of a file system that the workload mounted, the directory that it covers. */
  covered: TracedFile | undefined = undefined;
  /** What a symbolic link holds, if the log shows all of that. */
  target: string | undefined = undefined;

  /** The size and the mode that an old file is given before the first call. */
  initialSize = 0;
  initialMode: number | undefined = undefined;
  /** How far its mappings reach. */
  mappedBytes = 0;
  sizeSource: Source = this.origin === 'old' ? 'unknown' : 'workload';
  modeSource: Source = this.origin === 'new' ? 'workload' : 'unknown';
  /** The mode that its creation asked for, if the inherited umask was then applied to that. */
  creation: { readonly mode: number; readonly inherited: InheritedState } | undefined = undefined;
  /** The workload has taken a permission away from its owner. */
  isRestricted = false;

  /** The last call that changed its contents. */
  lastChange: CallNode | undefined = undefined;
  /** It may change in ways that the kernel does not see. */
  changesUnseen = false;
  /** A call has used it for what it leads to, so it is too late to make it a symbolic link. */
  wasFollowed = false;
  wasOpenedAsFile = false;
  /** Orders the calls on its contents and mode. For a directory, it orders the removal against changes of its names. */
  readonly order = new RaceAwareOrder();
  /** The slow calls from before its kind was known. They were waits, if it turns out to be a FIFO or a device. */
  private slowCalls: CallNode[] | undefined = undefined;

  constructor(
    public kind: FileKind | undefined,
    readonly origin: Origin,
  ) {}

  /** A device is left to the world outside. So is a FIFO that was taken for a plain file when it was opened. */
  get isSpecial(): boolean {
    return this.kind === 'device' || (this.kind === 'fifo' && this.wasOpenedAsFile);
  }

  /** The size that it had before the log. If no call shows that, it is as long as it is read or mapped. */
  get sizeBeforeLog(): number {
    return Math.max(this.initialSize, this.sizeSource === 'unknown' && !this.lastChange ? this.mappedBytes : 0);
  }

  get isFifo(): boolean {
    return this.kind === 'fifo' && !this.isSpecial;
  }

  get cannotBeOpened(): boolean {
    return this.kind === 'symlink' || this.kind === 'socket';
  }

  /** Its absolute path, if it still has a name that is followed. */
  get path(): string | undefined {
    let path = '';
    let name = this.name;
    for (; name?.parent && name.state !== 'outside'; name = name.parent.name) path = `/${name.text}${path}`;
    return name && !name.parent ? path || '/' : undefined;
  }

  /**
   * Looks up a name in this directory. In one that the workload made, a name that it did not make is absent. The names
   * in an old file system that the workload mounted are not followed.
   */
  entry(text: string): Name {
    this.entries ??= new Map();
    const state = this.origin !== 'old' ? 'known' : this.covered ? 'outside' : 'unseen';
    const name = this.entries.get(text) ?? new Name(this, text, state);
    this.entries.set(text, name);
    return name;
  }

  /** Learns its kind, if that is still open. What was opened with O_TRUNC may have been a FIFO or a device. */
  learnKind(kind: FileKind): void {
    const isSpecial = kind === 'fifo' || kind === 'device';
    if (this.kind ? !(isSpecial && this.origin === 'truncated') : kind === 'symlink' && this.wasFollowed) return;
    this.kind = kind;
    if (isSpecial) for (const node of this.slowCalls ?? []) node.timing = 'sleep';
    this.slowCalls = undefined;
  }

  /** Lets the kernel's cost for a call on this file take the place of the recorded time. */
  priceCall(node: CallNode): void {
    node.timing = 'price';
    if ((this.kind && this.origin !== 'truncated') || !node.isSlow) return;
    this.slowCalls ??= [];
    this.slowCalls.push(node);
  }

  /** Notes that a call's result depends on its size, and shows it to be `size`, or at least that. */
  noteSizeShown(node: CallNode, size: number, isExact = true): void {
    this.order.read(node);
    if (this.sizeSource !== 'workload') node.markSeeded();
    // The world outside may change an old file, but one that the workload writes to is taken to be its own.
    if (this.sizeSource !== 'workload' && !this.lastChange) node.addDoubts(DOUBT.OLD_SIZE);
    else if (this.sizeSource === 'unknown') node.addDoubts(DOUBT.OLD_TAIL);
    if (this.sizeSource !== 'unknown') return;
    if (!this.lastChange) this.initialSize = Math.max(this.initialSize, size);
    if (isExact) this.sizeSource = 'log';
  }

  /** Notes that a call writes to it, or truncates it. */
  noteContentsChanged(node: CallNode, truncates: boolean): void {
    const { lastChange } = this;
    this.order.write(node);
    // Writes that overlap give the same size in any order, but a truncation among them does not.
    if (node.overlaps(lastChange) && (truncates || lastChange?.call?.op !== 'write')) this.changesUnseen = true;
    if (truncates) this.sizeSource = 'workload';
    this.lastChange = node;
  }

  /** Notes that the workload gives it this mode, by creating it or with chmod. */
  noteModeSet(mode: number): void {
    const ownerRights = this.kind === 'directory' ? 0o700 : 0o600;
    this.isRestricted = (mode & ownerRights) !== ownerRights;
  }

  /** Notes that a call changes its mode, its owner or its flags, which the calls on its name may depend on. */
  noteAttributesChanged(node: CallNode, { op, mode = 0 }: TracedCall, name = this.name): void {
    name?.order.write(node);
    if (op.endsWith('chown')) return;
    this.order.write(node);
    if (!op.endsWith('chmod')) return;
    Object.assign(this, { modeSource: 'workload', creation: undefined });
    this.noteModeSet(mode);
  }

  /** Notes what a stat or an fstat shows of it. */
  noteStatus(node: CallNode, { shown }: TracedCall): void {
    if (shown?.size !== undefined && (this.kind ?? 'file') === 'file') this.noteSizeShown(node, shown.size);
    if (shown?.mode === undefined) return;
    this.order.read(node);
    if (this.creation) this.creation.inherited.learnUmask(~shown.mode, this.creation.mode);
    if (this.creation || this.modeSource !== 'workload') node.markSeeded();
    if (this.modeSource === 'workload') return;
    node.addDoubts(DOUBT.OLD_MODE);
    if (this.modeSource === 'unknown' && this.kind === shown.kind) this.initialMode = shown.mode;
    this.modeSource = 'log';
  }
}

/**
 * A `presumed` name is a directory on the way to a name that was not found, so it may be missing itself. An `outside`
 * name is left to the world outside, with all that is below it.
 */
type NameState = 'unseen' | 'presumed' | 'known' | 'outside';

/** A name in a directory. */
export class Name {
  file: TracedFile | undefined = undefined;
  /** What it stood for before the log. It is null if that was nothing, and undefined if that is not known. */
  initialFile: TracedFile | null | undefined = undefined;
  /** The workload's call that last made it stand for something else, unless the log has contradicted that since. */
  lastChange: CallNode | undefined = undefined;
  /** The call that is about to make it is the first to show it, and would have succeeded if it had existed. */
  mayHaveExisted = false;
  /** The workload has opened it with O_CREAT, so it exists because of that, if it did not before. */
  isClaimed = false;
  /** Its last two changes overlapped, so either may have been the later. */
  isContested = false;
  readonly order = new RaceAwareOrder();

  constructor(
    readonly parent: TracedFile | undefined,
    readonly text: string,
    public state: NameState,
  ) {}

  /** Whether the workload's own calls decide what it stands for. */
  get isDecided(): boolean {
    return this.isClaimed || this.lastChange !== undefined || this.parent?.origin === 'new';
  }

  /** Learns whether it existed before the log. Returns false if that is known already. */
  learn(existed: boolean): boolean {
    if (this.state === 'known' || this.state === 'outside') return false;
    this.state = 'known';
    this.bind(existed ? (this.file ?? new TracedFile(undefined, 'old')) : undefined);
    this.initialFile = this.file ?? null;
    return true;
  }

  /** Notes that a call makes it stand for another file, or for nothing. */
  change(node: CallNode, file: TracedFile | undefined): void {
    this.order.write(node);
    this.parent?.order.read(node);
    if (this.parent) this.parent.hasChangedEntries = true;
    this.isContested = node.overlaps(this.lastChange);
    if (this.isContested) for (const each of [this.file, file]) if (each) each.changesUnseen = true;
    this.lastChange = node;
    this.mayHaveExisted = false;
    this.bind(file);
  }

  /**
   * Goes along with a call that shows it to stand for something else, though no call in the log changed it. The kernel
   * will differ at that call, and replay/conformance will then make the same change.
   */
  correct(node: CallNode, file: TracedFile | undefined): void {
    this.order.write(node);
    this.lastChange = undefined;
    this.isClaimed = false;
    if (file) file.changesUnseen = true;
    this.bind(file);
  }

  leaveOutside(): void {
    this.state = 'outside';
    if (this.file) this.file.changesUnseen = true;
  }

  private bind(file: TracedFile | undefined): void {
    if (this.file?.name === this) this.file.name = undefined;
    this.file = file;
    if (file) file.name = this;
  }
}

/** One opening of a file, which the descriptors that come from dup and fork share. */
export class FileHandle {
  /** The offset, as the recorded results give it. It is only needed to learn the size of an old file from its reads. */
  offset = 0;
  /** Orders the calls that move the offset. */
  readonly order = new RaceAwareOrder();

  constructor(
    readonly file: TracedFile,
    readonly opening: CallNode,
    public appends: boolean,
  ) {}
}
