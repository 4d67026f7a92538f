// What stream and datagram sockets have in common.

import { US } from '../../base/units.ts';
import type { Usage } from '../common/resources.ts';
import type { Cpu } from '../common/sleep.ts';
import { type Errno, type Outcome, syscallDefiner } from '../common/syscall.ts';
import type { Direction, FileObject, OpenFile } from '../descriptor/file.ts';
import type { FsContext } from '../fs/namei.ts';
import type { Structures } from '../malloc/structures.ts';
import { SocketBuffer } from '../net/mbuf.ts';
import type { Network } from '../net/network.ts';
import { type Domain, freeSocketMemory, type SocketMemory, type SocketType } from './memory.ts';
import type { SocketObserver } from './observer.ts';
import type { OptionName } from './option-names.ts';
import type { Ports } from './ports.ts';
import { RightsHolder } from './rights.ts';
import { MSG_NOSIGNAL, type SocketTransfer } from './transfer.ts';

/** What a socket needs from the rest of the kernel. */
export interface SocketHost {
  readonly cpu: Cpu;
  readonly structures: Structures;
  readonly net: Network;
  readonly ports: Ports<Socket>;
  readonly observer: SocketObserver | undefined;
  readonly currentUsage: Usage | undefined;
  /** Sends SIGPIPE to the running thread. */
  raiseSigpipe(): void;
}

/** The size of a sockaddr. */
export const ADDRESS_BYTES = 16;
/** A flag of a new socket: it ends connections as Linux does, and may send datagrams elsewhere while it is connected. */
export const SOCK_LINUX = 0x1000;

export abstract class Socket implements FileObject {
  abstract readonly type: SocketType;
  abstract readonly isReachable: boolean;
  kind: 'fifo' | 'socket' = 'socket';
  /** This is undefined while the socket waits to be accepted. */
  file: OpenFile | undefined = undefined;
  /** If the socket is bound, this function gives up its address. */
  unbind: (() => void) | undefined = undefined;
  /** Its own name and its peer's: a port, or the length of a path. A socket with no address has zero. */
  name = 0;
  peerName = 0;
  readonly received: SocketBuffer;
  canSend = true;
  canReceive = true;
  followsLinux = false;
  /** The error that the next transfer, or a look at SO_ERROR, reports and clears. */
  error: Errno | undefined = undefined;
  /** The options that have been set. A change makes a new map, so a listener's sockets can share its own. */
  options: ReadonlyMap<OptionName, readonly number[]> | undefined = undefined;
  /** The size of buffer that it was created with, if any. No option makes its buffer smaller. */
  leastCapacity = 0;
  protected ownRights: RightsHolder | undefined = undefined;

  constructor(
    readonly host: SocketHost,
    readonly domain: Domain,
    private readonly memory: SocketMemory,
    capacity: number,
  ) {
    this.received = new SocketBuffer(host.net.mbufs, capacity);
  }

  abstract read(transfer: SocketTransfer): Outcome<number | Errno>;
  abstract write(transfer: SocketTransfer): Outcome<number | Errno>;
  abstract ready(direction: Direction): boolean;
  /** Gives the buffers the sizes that SO_RCVBUF and SO_SNDBUF ask for. */
  abstract resizeBuffers(): void;

  /** Its type as a program names it. A `seqpacket` socket is a kind of stream, and a `raw` one a kind of datagram socket. */
  get typeName(): SocketType | 'seqpacket' | 'raw' {
    return this.type;
  }

  get rights(): RightsHolder {
    this.ownRights ??= new RightsHolder(this);
    return this.ownRights;
  }

  option(name: OptionName): number | undefined {
    return this.options?.get(name)?.[0];
  }

  hasOption(name: OptionName): boolean {
    return Boolean(this.option(name));
  }

  takeError(): Errno | undefined {
    const { error } = this;
    this.error = undefined;
    return error;
  }

  /** When a wait that begins now gives up, by SO_RCVTIMEO or SO_SNDTIMEO. */
  deadline(name: 'so_rcvtimeo' | 'so_sndtimeo'): number | undefined {
    const timeoutUs = this.option(name);
    return timeoutUs ? this.host.net.host.machine.clock.nowNs + timeoutUs * US : undefined;
  }

  /** Each type of socket extends this, to wake the threads that the change concerns. */
  /** Charges the running process for a call that sends or receives. */
  protected countMessage(count: 'messagesSent' | 'messagesReceived'): void {
    const usage = this.host.currentUsage;
    if (usage) usage[count]++;
  }

  shutdown(direction: Direction): void {
    if (direction === 'write') this.canSend = false;
    else {
      this.canReceive = false;
      this.received.drop();
      this.ownRights?.dropAll();
    }
  }

  attachTo(file: OpenFile): OpenFile {
    this.file = file;
    file.object = this;
    return file;
  }

  lostReference(): void {
    if (this.ownRights?.references) this.ownRights.collectIfUnreachable();
  }

  close(): void {
    // Clearing O_ASYNC keeps the shutdown from sending SIGIO to the file's owner.
    if (this.file) this.file.flags = 0;
    this.unbind?.();
    this.shutdown('read');
    this.shutdown('write');
    freeSocketMemory(this.host.structures, this.memory);
  }

  protected brokenPipe({ flags = 0 }: SocketTransfer): Errno {
    if (!(flags & MSG_NOSIGNAL)) this.host.raiseSigpipe();
    return 'EPIPE';
  }
}

/** What a system call on sockets is given. It includes what file calls need, since a socket's address can be a path. */
export interface SocketContext extends FsContext {
  readonly host: FsContext['host'] & SocketHost;
}

export const socketCall = syscallDefiner<SocketContext>();
