import type { Blocking, Cpu } from '../common/sleep.ts';
import type { Errno, Outcome } from '../common/syscall.ts';
import type { Direction, FileObject, OpenFile, Transfer } from '../descriptor/file.ts';
import type { Structures } from '../malloc/structures.ts';
import { SocketBuffer } from '../net/mbuf.ts';
import type { Network } from '../net/network.ts';

export type Domain = 'unix' | 'inet';
export type SocketType = 'stream' | 'datagram';

/** What a socket needs from the rest of the kernel. */
export interface SocketHost {
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly net: Network;
  /** Sends SIGPIPE to the running thread. */
  raiseSigpipe(): void;
}

/** The address of a socket's structure, followed by those of its protocol control blocks. */
type SocketMemory = readonly number[];

/** A TCP socket has one control block for TCP and one for IP. */
const controlBlocks = (domain: Domain, type: SocketType): number => (domain === 'inet' && type === 'stream' ? 2 : 1);

function freeSocketMemory(structures: Structures, [socket, ...pcbs]: SocketMemory): void {
  for (const pcb of pcbs) structures.pcb.free(pcb);
  structures.socket.free(socket);
}

export function* allocateSocketMemory(
  structures: Structures,
  domain: Domain,
  type: SocketType,
): Blocking<SocketMemory> {
  const memory = [yield* structures.socket.allocate()];
  while (memory.length <= controlBlocks(domain, type)) memory.push(yield* structures.pcb.allocate());
  return memory;
}

/** Allocates the socket for an incoming connection. It cannot wait, because it may run at interrupt level. */
export function allocateConnectionMemory(structures: Structures, domain: Domain): SocketMemory | undefined {
  const memory = [structures.socket.allocateNoWait()];
  while (memory.at(-1) !== 0 && memory.length <= controlBlocks(domain, 'stream'))
    memory.push(structures.pcb.allocateNoWait());
  if (memory.at(-1) !== 0) return memory;
  freeSocketMemory(structures, memory);
  return undefined;
}

/** What stream and datagram sockets have in common. */
export abstract class Socket implements FileObject {
  abstract readonly type: SocketType;
  kind: 'fifo' | 'socket' = 'socket';
  /** This is undefined while the socket waits to be accepted. */
  file: OpenFile | undefined = undefined;
  /** If the socket is bound, this function gives up its address. */
  unbind: (() => void) | undefined = undefined;
  readonly received: SocketBuffer;
  canSend = true;
  canReceive = true;

  constructor(
    readonly host: SocketHost,
    readonly domain: Domain,
    private readonly memory: SocketMemory,
    capacity: number,
  ) {
    this.received = new SocketBuffer(host.net.mbufs, capacity);
  }

  abstract read(transfer: Transfer): Outcome<number | Errno>;
  abstract write(transfer: Transfer): Outcome<number | Errno>;
  abstract ready(direction: Direction): boolean;
  abstract shutdown(direction: Direction): void;

  attachTo(file: OpenFile): OpenFile {
    this.file = file;
    file.object = this;
    return file;
  }

  close(): void {
    // Clearing O_ASYNC keeps the shutdown from sending SIGIO to the file's owner.
    if (this.file) this.file.flags = 0;
    this.unbind?.();
    this.shutdown('read');
    this.shutdown('write');
    freeSocketMemory(this.host.structures, this.memory);
  }
}
