import type { Errno } from '../common/errno.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Outcome } from '../common/syscall.ts';
import type { Direction, FileObject, OpenFile, Transfer } from '../descriptor/file.ts';
import type { Kernel } from '../kernel.ts';
import type { Thread } from '../proc/thread.ts';
import { SocketBuffer } from './socket-buffer.ts';

export type Domain = 'unix' | 'inet';
export type SocketType = 'stream' | 'datagram';

/** The addresses of a socket's structure and of its control blocks. */
type SocketMemory = readonly number[];

/** A TCP socket has a control block for each of its two protocols. */
const controlBlocks = (domain: Domain, type: SocketType): number => (domain === 'inet' && type === 'stream' ? 2 : 1);

function giveMemory({ structures }: Kernel, [socket, ...pcbs]: SocketMemory): void {
  for (const pcb of pcbs) structures.pcb.give(pcb);
  structures.socket.give(socket);
}

/** socreate's part. */
export function* takeMemory({ structures }: Kernel, domain: Domain, type: SocketType): Blocking<SocketMemory> {
  const memory = [yield* structures.socket.take()];
  while (memory.length <= controlBlocks(domain, type)) memory.push(yield* structures.pcb.take());
  return memory;
}

/** sonewconn's part, which may be at interrupt level, and so cannot wait. */
export function takeMemoryNow(kernel: Kernel, domain: Domain): SocketMemory | undefined {
  const memory = [kernel.structures.socket.takeNow()];
  while (memory.at(-1) !== 0 && memory.length <= controlBlocks(domain, 'stream'))
    memory.push(kernel.structures.pcb.takeNow());
  if (memory.at(-1) !== 0) return memory;
  giveMemory(kernel, memory);
  return undefined;
}

/** What stream and datagram sockets share. */
export abstract class Socket implements FileObject {
  abstract readonly type: SocketType;
  /** Undefined while it waits to be accepted. */
  file: OpenFile | undefined = undefined;
  /** Gives up its name, if it has one. */
  unbind: (() => void) | undefined = undefined;
  readonly received: SocketBuffer;
  canSend = true;
  canReceive = true;

  constructor(
    readonly kernel: Kernel,
    readonly domain: Domain,
    private readonly memory: SocketMemory,
    capacity: number,
  ) {
    this.received = new SocketBuffer(kernel.net.mbufs, capacity);
  }

  abstract read(thread: Thread, transfer: Transfer): Outcome<number | Errno>;
  abstract write(thread: Thread, transfer: Transfer): Outcome<number | Errno>;
  abstract ready(direction: Direction): boolean;
  abstract connect(thread: Thread, address: string): Blocking<Errno | 0>;
  abstract shutdown(direction: Direction): void;

  close(): void {
    if (this.file) this.file.flags = 0;
    this.unbind?.();
    this.shutdown('read');
    this.shutdown('write');
    giveMemory(this.kernel, this.memory);
  }
}
