import type { Mbuf, MbufAllocator } from './mbuf.ts';

/** The bytes that wait for a socket's reader, held in a chain of mbufs. */
export class SocketBuffer {
  bytes = 0;
  private first: Mbuf | undefined = undefined;
  private last: Mbuf | undefined = undefined;

  constructor(
    private readonly mbufs: MbufAllocator,
    readonly capacity: number,
  ) {}

  get space(): number {
    return Math.max(0, this.capacity - this.bytes);
  }

  append(chain: Mbuf): void {
    if (this.first && this.last) this.last.next = chain;
    else this.first = chain;
    for (let mbuf: Mbuf | undefined = chain; mbuf; mbuf = mbuf.next) {
      this.bytes += mbuf.bytes;
      this.last = mbuf;
    }
  }

  /** Discards up to `wanted` bytes from the front and returns their number, like sbdrop. */
  drop(wanted = this.bytes): number {
    const dropped = Math.min(wanted, this.bytes);
    this.bytes -= dropped;
    let left = dropped;
    while (this.first && this.first.bytes <= left) {
      left -= this.first.bytes;
      this.first = this.mbufs.free(this.first);
    }
    if (this.first) this.first.bytes -= left;
    return dropped;
  }
}
