// Finds the requests and the replies in the bytes between a client and its server.
//
// A request is all that the server reads from a connection between two of its writes there, and the reply is all that
// it then writes before it reads more. The request's time runs from the client's write of its first byte to the
// client's read of the reply's last. Only the server's own order decides which bytes belong together, so a client
// that sends ahead is timed from the right write.

import { Queue } from '../../../kernel/common/queue.ts';
import type { Party } from './schedule.ts';

/** A moment in the life of a thread. `segment` is the last of its chain in the `Schedule`, and reaches that moment. */
export interface Moment {
  readonly ns: number;
  readonly segment: number;
  readonly party: Party;
}

export interface Request {
  readonly sentNs: number;
  /** When the server began to read it. */
  readonly takenNs: number;
  /** The CPU time that the server has spent on it so far. */
  ownNs: number;
  /** The latest bytes of the reply that the client has read, and when it did. */
  reply: ReplyPiece | undefined;
  read: Moment | undefined;
}

export interface ReplyPiece {
  readonly request: Request;
  readonly written: Moment;
  /** The request's `ownNs` at that moment. */
  readonly ownNs: number;
}

export type AnsweredRequest = Request & { readonly reply: ReplyPiece; readonly read: Moment };

export const latencyOf = ({ sentNs, read }: AnsweredRequest): number => read.ns - sentNs;

/** The bytes in one socket's buffer, as the pieces in which they were written. */
class Unread<Piece> {
  private readonly pieces = new Queue<{ readonly piece: Piece; bytes: number }>();
  private oldest: { readonly piece: Piece; bytes: number } | undefined = undefined;

  add(piece: Piece, bytes: number): void {
    this.pieces.add({ piece, bytes });
  }

  /** Takes bytes from the front, and visits each piece that some of them came from. */
  take(bytes: number, visit: (piece: Piece) => void): void {
    for (let left = bytes; left > 0; ) {
      if (!this.oldest?.bytes) this.oldest = this.pieces.take();
      if (!this.oldest) return;
      const taken = Math.min(left, this.oldest.bytes);
      this.oldest.bytes -= taken;
      left -= taken;
      visit(this.oldest.piece);
    }
  }
}

export class Connection {
  readonly answered: AnsweredRequest[] = [];
  /** The request that the server is reading or answering. There is none while it sends a greeting. */
  current: Request | undefined = undefined;
  private isAnswering = false;
  /** A piece for the server is the time at which it was written. */
  private readonly forServer = new Unread<number>();
  private readonly forClient = new Unread<ReplyPiece | undefined>();

  /** It is connection number `number` of the thread `threadId`, in copy `copy` of the workload. The counts begin at 1. */
  constructor(
    readonly copy: number,
    readonly threadId: number,
    readonly number: number,
  ) {}

  clientWrote(bytes: number, { ns }: Moment): void {
    this.forServer.add(ns, bytes);
  }

  serverRead(bytes: number, { ns, party }: Moment): void {
    party.isServer = true;
    this.forServer.take(bytes, (sentNs) => {
      if (this.current && !this.isAnswering) return;
      this.current = { sentNs, takenNs: ns, ownNs: 0, reply: undefined, read: undefined };
      this.isAnswering = false;
    });
  }

  serverWrote(bytes: number, written: Moment): void {
    const request = this.current;
    this.isAnswering = true;
    this.forClient.add(request && { request, written, ownNs: request.ownNs }, bytes);
  }

  clientRead(bytes: number, moment: Moment): void {
    this.forClient.take(bytes, (piece) => {
      if (!piece) return;
      const { request } = piece;
      if (!request.reply) this.answered.push(request as AnsweredRequest);
      moment.party.isClient = true;
      request.reply = piece;
      // A CPU may be a little behind the one that wrote.
      request.read = moment.ns >= piece.written.ns ? moment : { ...moment, ns: piece.written.ns };
    });
  }
}
