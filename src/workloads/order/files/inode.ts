// The files and names that a log shows, as the kernel will have them when the replay comes to the same call.

import type { Row } from '../row.ts';
import type { FileKind } from '../sighting.ts';
import { Turns } from '../turns.ts';

export class Inode {
  /** Its latest name, while it has that. */
  home: Slot | undefined = undefined;
  entries: Map<string, Slot> | undefined = undefined;
  /** Those of its entries that stand for something, or may. */
  occupied: Set<Slot> | undefined = undefined;
  /** What a symbolic link holds, if the log shows all of it. */
  target: string | undefined = undefined;
  /** The kernel's size for it now, and at the start. */
  size = 0;
  firstSize = 0;
  /** Whether that size is Linux's too. */
  exact: boolean;
  /** An old name may be a link that the log never shows. It is `plain` once that is ruled out. */
  plain: boolean;
  /** A call has taken it for what it leads to, so it is too late to make it a link. */
  followed = false;
  /** It can be changed in ways that are not followed. */
  escaped = false;
  runnable = true;
  /** The last call that changed its contents. */
  changer: Row | undefined = undefined;
  /** Orders the users of its contents. For a directory: its removal against the changes of its names. */
  readonly turns = new Turns();
  /** Slow calls from before its kind was known. They were waits if it is a FIFO or a device. */
  slowCalls: Row[] | undefined = undefined;

  constructor(
    public kind: FileKind | undefined,
    /** It is from before the log. */
    readonly old: boolean,
  ) {
    this.exact = !old;
    this.plain = !old;
  }

  /** A name in this directory. Nothing is known of a new one, unless the workload made the directory. */
  slot(name: string): Slot {
    this.entries ??= new Map();
    this.occupied ??= new Set();
    const slot = this.entries.get(name) ?? new Slot(this, name, this.old ? 'unseen' : 'known');
    this.entries.set(name, slot);
    return slot;
  }

  /** Its absolute path, if it still has a name that is followed. */
  get path(): string | undefined {
    let path = '';
    let slot = this.home;
    for (; slot?.parent && slot.state !== 'lost'; slot = slot.parent.home) path = `/${slot.name}${path}`;
    return slot && !slot.parent ? path || '/' : undefined;
  }

  /** Notes its kind, if that is news and can still be so. */
  reveal(kind: FileKind): void {
    if (this.kind || (kind === 'symlink' && this.followed)) return;
    this.kind = kind;
    if (kind === 'special') for (const row of this.slowCalls ?? []) row.time = 'outside';
    this.slowCalls = undefined;
  }

  /** The kernel's own cost for a call on it takes the place of the recorded time. */
  price(row: Row): void {
    row.time = 'priced';
    if (this.kind || !row.slow) return;
    this.slowCalls ??= [];
    this.slowCalls.push(row);
  }
}

/**
 * A `presumed` name is a directory on the way to one that was not found, and may be missing itself. A `lost` one is
 * left to the world outside, with all that is below it.
 */
type SlotState = 'unseen' | 'presumed' | 'known' | 'lost';

/** A name in a directory. */
export class Slot {
  /** What it stands for now, and what it stood for before the log; null if that was nothing. */
  inode: Inode | undefined = undefined;
  first: Inode | null | undefined = undefined;
  changer: Row | undefined = undefined;
  /** Its last two changes overlapped, so either may have been the later. */
  contested = false;
  readonly turns = new Turns();

  constructor(
    readonly parent: Inode | undefined,
    readonly name: string,
    public state: SlotState,
  ) {}

  /** Learns whether it was there before the log, unless that is known. Gives whether it was known. */
  confirms(exists: boolean): boolean {
    if (this.state === 'known' || this.state === 'lost') return true;
    this.state = 'known';
    this.hold(exists ? (this.inode ?? new Inode(undefined, true)) : undefined);
    this.first = this.inode ?? null;
    return false;
  }

  /** A call makes it stand for something else, or for nothing. */
  change(row: Row, inode: Inode | undefined): void {
    this.turns.change(row);
    this.parent?.turns.look(row);
    this.contested = row.overlaps(this.changer);
    if (this.contested) for (const each of [this.inode, inode]) if (each) each.escaped = true;
    this.changer = row;
    this.hold(inode);
  }

  lose(): void {
    this.state = 'lost';
    this.parent?.occupied?.add(this);
    if (this.inode) this.inode.escaped = true;
  }

  private hold(inode: Inode | undefined): void {
    if (this.inode?.home === this) this.inode.home = undefined;
    this.inode = inode;
    this.parent?.occupied?.[inode ? 'add' : 'delete'](this);
    if (inode) inode.home = this;
  }
}

/** One opening of a file, which the descriptors that come from dup and fork share. */
export class OpenInode {
  /** The kernel's offset, and whether that is Linux's too. */
  offset = 0;
  exact = true;
  readonly turns = new Turns();

  constructor(
    readonly inode: Inode,
    readonly opening: Row,
    public appends: boolean,
  ) {}
}
