// Open files on their way from one process to another, which 4.4BSD calls access rights.

import type { OpenFile } from '../descriptor/file.ts';
import type { Mbuf, MbufAllocator } from '../net/mbuf.ts';

/** A socket, as something that can hold open files in its buffer and be passed itself. */
export class RightsHolder {
  /** The messages in its own buffer that pass files. */
  readonly held = new Set<Rights>();
  /** The messages that pass the socket, with the number of references that each has to it. */
  readonly passedBy = new Map<Rights, number>();
  references = 0;

  /** `owner.file` is undefined while the socket waits for the accept of `owner.listener`. */
  constructor(readonly owner: Passable) {}

  /** Closes the files that wait in its buffer. */
  dropAll(): void {
    for (const rights of this.held) rights.dispose();
  }

  /**
   * Sockets that are only in each other's buffers can never be read again, so this closes them, like unp_gc. It searches
   * from this socket towards those that hold it, and stops at the first that some process can reach.
   */
  collectIfUnreachable(): void {
    const found = new Set<RightsHolder>([this]);
    for (const { owner, passedBy, references } of found) {
      if (!owner.file && owner.listener) found.add(owner.listener.rights);
      else if (owner.file?.references !== references || references === 0) return;
      for (const { holder } of passedBy.keys()) {
        if (!holder) return;
        found.add(holder);
      }
    }
    for (const holder of found) holder.dropAll();
  }
}

interface Passable {
  readonly file: OpenFile | undefined;
  readonly listener?: Passable | undefined;
  readonly rights: RightsHolder;
}

const holderOf = ({ object }: OpenFile): RightsHolder | undefined => (object as Partial<Passable>).rights;

/** The files that one message passes. It has a reference to each, and an mbuf chain with their list. */
export class Rights {
  /** The socket in whose buffer it is. That is undefined until it has been sent. */
  holder: RightsHolder | undefined = undefined;
  chain: Mbuf | undefined = undefined;
  /** In a stream, these are the places of the message's first byte and of the byte after its last. */
  start = 0;
  end = 0;

  constructor(
    private readonly mbufs: MbufAllocator,
    public files: readonly OpenFile[],
  ) {
    for (const file of files) {
      file.references++;
      this.count(file, 1);
    }
  }

  queueAt(holder: RightsHolder): void {
    this.holder = holder;
    holder.held.add(this);
  }

  /** Gives up the references and the mbufs. Doing so again has no effect. */
  dispose(): void {
    const { files, chain } = this;
    this.files = [];
    this.chain = undefined;
    this.holder?.held.delete(this);
    this.mbufs.freeChain(chain);
    for (const file of files) this.count(file, -1);
    for (const file of files) file.release();
  }

  private count(file: OpenFile, change: number): void {
    const passed = holderOf(file);
    if (!passed) return;
    const references = (passed.passedBy.get(this) ?? 0) + change;
    passed.references += change;
    if (references > 0) passed.passedBy.set(this, references);
    else passed.passedBy.delete(this);
  }
}
