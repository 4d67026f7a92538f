import type { Socket } from '../ipc/socket.ts';
import type { Thread } from '../proc/thread.ts';
import type { Terminal } from '../tty/terminal.ts';
import type { VmObject } from '../vm/object.ts';
import { Link } from './lru.ts';
import type { Mount } from './mount.ts';

export const VNODE_KINDS = ['file', 'directory', 'symlink', 'socket', 'terminal'] as const;
export type VnodeKind = (typeof VNODE_KINDS)[number];

export const Access = { Read: 4, Write: 2, Execute: 1 } as const;

/** A name in a directory. While it is on a list, it is in the name cache. One with no vnode is known to be absent. */
export class Entry extends Link {
  vnode: Vnode | undefined = undefined;
  /** Its place among the directory's entries on the disk. */
  slot = 0;
}

export class Directory {
  readonly entries = new Map<string, Entry>();
  /** The entries that name something. */
  names = 0;
  slots = 0;
  readonly freeSlots: number[] = [];
  /** The root of the file system that is mounted here. */
  mounted: Vnode | undefined = undefined;

  /** `parent` is undefined at the top. One that is not `complete` is from before the workload, and may hold any name. */
  constructor(
    public parent: Vnode | undefined,
    readonly complete: boolean,
  ) {}

  entry(name: string): Entry {
    let entry = this.entries.get(name);
    if (!entry) {
      entry = new Entry();
      this.entries.set(name, entry);
    }
    return entry;
  }
}

/** A file of any kind. It has a size and block addresses, but no contents. An unused one in core is on a list. */
export class Vnode extends Link {
  size = 0;
  /** How much of it was on the disk before the workload; infinite for a file whose size nobody has told. */
  oldBytes = 0;
  /** Nothing has shown its kind yet, so it becomes a directory if it is used as one. */
  guessed = false;
  links = 0;
  /** Open files, working directories and mounts. */
  users = 0;
  inCore = false;
  /** The address of its structure, while it is in core. */
  address = 0;
  mode = 0o777;
  uid = 0;
  gid = 0;
  /** The place of each block on the disk. Indirect blocks are numbered from -1 down. */
  readonly blocks = new Map<number, number>();
  /** The block that was read last; reading the one after it sets off read-ahead. */
  lastRead = -1;
  directory: Directory | undefined = undefined;
  /** What a symbolic link holds. */
  target = '';
  socket: Socket | undefined = undefined;
  terminal: Terminal | undefined = undefined;
  /** Its pages, once it has been mapped or run. */
  object: VmObject | undefined = undefined;
  /** The open files that have it locked, and whether that lock is exclusive. */
  lockers: Set<object> | undefined = undefined;
  lockedExclusively = false;

  constructor(
    readonly mount: Mount,
    readonly inode: number,
    public kind: VnodeKind,
  ) {
    super();
  }

  get sizeKnown(): boolean {
    return this.oldBytes !== Number.POSITIVE_INFINITY;
  }

  /** The superuser may do all but run a file that nobody may run. */
  allows(thread: Thread, access: number): boolean {
    if (thread.privileged) return !(access & Access.Execute) || this.kind === 'directory' || (this.mode & 0o111) !== 0;
    const { uid, gid } = thread.process.credentials;
    const shift = uid.effective === this.uid ? 6 : gid.effective === this.gid ? 3 : 0;
    return ((this.mode >> shift) & access) === access;
  }

  isOwnedBy(thread: Thread): boolean {
    return thread.privileged || thread.process.credentials.uid.effective === this.uid;
  }
}
