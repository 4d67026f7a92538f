import { getOrCreate } from '../common/get-or-create.ts';
import type { Cpu } from '../common/sleep.ts';

/**
 * The connections that wait for a listener's accept. A connection may have a number, by which an accept can ask for it
 * out of turn.
 */
export class AcceptQueue<Socket> {
  backlog = 0;
  /** Each socket with its number, oldest first. */
  private readonly waiting = new Map<Socket, number | undefined>();
  private readonly byNumber = new Map<number, Socket>();
  /** The channels of the threads that wait for a connection by its number. All others sleep on the queue itself. */
  private readonly channels = new Map<number, object>();

  constructor(private readonly cpu: Cpu) {}

  get length(): number {
    return this.waiting.size;
  }

  /** As in 4.4BSD, one and a half times the backlog may wait. */
  get full(): boolean {
    return this.length > 1.5 * this.backlog;
  }

  channelFor(number: number | undefined): object {
    return number === undefined ? this : getOrCreate(this.channels, number, () => ({}));
  }

  add(socket: Socket, number: number | undefined): void {
    this.waiting.set(socket, number);
    this.cpu.wakeupOne(this);
    if (!number) return;
    this.byNumber.set(number, socket);
    const channel = this.channels.get(number);
    if (channel && this.channels.delete(number)) this.cpu.wakeup(channel);
  }

  /** Takes the connection with a number, or else the oldest. */
  take(number?: number): Socket | undefined {
    const socket = number === undefined ? this.waiting.keys().next().value : this.byNumber.get(number);
    if (socket === undefined) return undefined;
    const itsNumber = this.waiting.get(socket) ?? 0;
    if (this.byNumber.get(itsNumber) === socket) this.byNumber.delete(itsNumber);
    this.waiting.delete(socket);
    return socket;
  }

  wakeAll(): void {
    for (const channel of [this, ...this.channels.values()]) this.cpu.wakeup(channel);
  }
}
