// Gives the calls on one pseudo-terminal their causes, and decides what the kernel is asked about each read.

import { MS } from '../../../base/units.ts';
import { MSG_DONTWAIT, MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import { AccessOrder } from '../access-order.ts';
import { bytesOf, setTransfer } from '../descriptors/transfers.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import { PtyContents } from './pty-contents.ts';
import type { PtyEvent, PtySide, TracedPty } from './traced-pty.ts';

/** How many calls after a read are searched for the wait that shows it to have left nothing. */
const WAITING_CALLS = 24;
const WAITS = /^(?:select|epollwait)$/;

const placeOf = ({ node, kind }: PtyEvent): number => (kind === 'read' ? node.exitIndex - 0.5 : node.index);

/**
 * Linux passes output to the master in pieces, so a read may get only some of it. This one got all of it if it had room
 * to spare, and its thread then waited for more until well after nothing but the next write could have given any.
 */
function tookEverything(read: CallNode, nextRead: CallNode | undefined, nextWrite: CallNode | undefined): boolean {
  if (bytesOf(read) >= (read.call?.size ?? 0)) return false;
  if (!nextRead || bytesOf(nextRead) === 0) return !nextWrite || (!!nextRead && nextRead.exitIndex <= nextWrite.index);
  if (!nextWrite || nextRead.exitIndex <= nextWrite.index) return false;
  for (let node = read.next, left = WAITING_CALLS; node && left > 0; node = node.next, left--) {
    const isWait = node.id === nextRead.id || WAITS.test(node.call?.op ?? '');
    if (isWait && node.isSlow && node.entryNs + MS < nextWrite.entryNs) return true;
    if (node.id === nextRead.id) break;
  }
  return false;
}

class PtyLinker {
  private readonly order = new AccessOrder();
  /** If no process in the log has the slave, or one has a child that is not traced, others write and read there. */
  private readonly contents = new PtyContents(
    this.pty.users.size === 0 || [this.pty.opener, ...this.pty.users].some((user) => user.hasUntracedChild),
    this.pty.isBsd,
  );
  private lastWrite: CallNode | undefined = undefined;
  private lastTyped: CallNode | undefined = undefined;
  /** The read that found the master empty, or left it so. The next write must not come before it. */
  private emptiedBy: CallNode | undefined = undefined;
  private isRevoked = false;

  constructor(private readonly pty: TracedPty) {}

  link(): void {
    const events = this.pty.events.sort((a, b) => placeOf(a) - placeOf(b));
    const isMasterRead = ({ kind, isMaster }: PtyEvent): boolean => kind === 'read' && isMaster;
    let [read, write] = [0, 0];
    for (const [at, event] of events.entries()) {
      const { node, kind, isMaster } = event;
      while (read < events.length && (read <= at || !isMasterRead(events[read]))) read++;
      while (write < events.length && (write <= at || events[write].kind !== 'write')) write++;
      // Linux lets a slave be used after its session has ended, and 4.4BSD does not.
      if (this.isRevoked && !isMaster) this.leaveOut(event);
      else if (kind === 'write') this.write(event);
      else if (kind === 'read' && isMaster) this.readMaster(node, events[read]?.node, events[write]?.node);
      else if (kind === 'read') this.readSlave(node);
      else if (kind === 'query') this.order.read(node);
      else {
        this.order.write(node);
        this.contents.change(event, node.overlaps(this.lastTyped));
        this.isRevoked ||= kind === 'end';
      }
    }
  }

  private leaveOut({ node, kind }: PtyEvent): void {
    node.leaveUnmodelled();
    if (kind === 'write') this.contents.outputDoubts |= DOUBT.LINUX;
  }

  private write({ node, isMaster }: PtyEvent): void {
    const call = node.call as TracedCall;
    if (errorOf(call)) {
      node.leaveUnmodelled();
      return;
    }
    const [size, text = ''] = [bytesOf(node), call.terminalText];
    node.revise({ text: text || undefined });
    // With guessed modes, the queues may gather characters that nobody reads.
    setTransfer(node, size, this.contents.hidesModes ? MSG_DONTWAIT : MSG_WAITALL);
    if (this.contents.hidesModes) node.addDoubts(DOUBT.HIDDEN_MODES);
    node.timing = 'price';
    node.dependsOn(this.lastWrite);
    node.dependsOn(this.emptiedBy);
    const flushes = isMaster && this.contents.type(text, size);
    if (!isMaster) this.contents.print(text, size);
    this.order[flushes ? 'write' : 'read'](node);
    this.lastWrite = node;
    if (isMaster) this.lastTyped = node;
  }

  private readSlave(node: CallNode): void {
    const { contents, pty } = this;
    const { size = 0, result } = node.call as TracedCall;
    const bytes = bytesOf(node);
    if (result === 'EAGAIN' && !contents.hasInput) {
      this.order.write(node);
      setTransfer(node, size, MSG_DONTWAIT);
    } else if (errorOf(node.call as TracedCall) || (bytes === 0 && !(contents.canonical && contents.hasInput)))
      // The log need not show the VMIN and VTIME that ended the read, nor the hangup.
      node.leaveUnmodelled();
    else {
      const doubts = contents.read(bytes, size);
      // How many keys a read without ICANON finds is a race, which the log decides.
      const isRace = !contents.canonical && bytes < size;
      this.addRead(pty.slave, node, isRace ? bytes : size, doubts, this.lastTyped);
      if (isRace || contents.hidesModes) node.markSeeded();
    }
  }

  private readMaster(node: CallNode, nextRead: CallNode | undefined, nextWrite: CallNode | undefined): void {
    const { contents, pty, lastWrite } = this;
    const { size = 0 } = node.call as TracedCall;
    if (bytesOf(node) === 0) {
      node.leaveUnmodelled();
      return;
    }
    const doubts = contents.outputDoubts;
    if (contents.hidesModes || !tookEverything(node, nextRead, nextWrite)) {
      this.addRead(pty.master, node, bytesOf(node), doubts, lastWrite);
      node.markSeeded();
      return;
    }
    // The kernel works out the count, from all that has been written and echoed.
    this.addRead(pty.master, node, size, doubts, lastWrite);
    setTransfer(node, size, MSG_DONTWAIT);
    node.dependsOn(lastWrite);
    this.emptiedBy = node;
    contents.noteOutputEmpty();
  }

  /** A read sleeps in the kernel for its characters. If it is in doubt whether they will come, it waits for `last`. */
  private addRead(side: PtySide, node: CallNode, size: number, doubts: number, last: CallNode | undefined): void {
    const before = side.reads.at(-1)?.node;
    this.order.read(node);
    node.dependsOn(before);
    node.timing = doubts & DOUBT.OUTSIDE ? 'undecided' : 'cause';
    setTransfer(node, size, doubts ? MSG_DONTWAIT : MSG_WAITALL);
    // The other doubts are worded for strace and Linux.
    node.addDoubts(this.pty.isBsd && doubts ? (doubts & DOUBT.OUTSIDE) | DOUBT.HIDDEN_MODES : doubts);
    if (doubts) node.dependsOn(last);
    const unsure = doubts & DOUBT.OUTSIDE ? ({ kind: 'outside' } as const) : ({ kind: 'contested', last } as const);
    side.reads.push({ node, cause: doubts ? unsure : { kind: 'await', before, after: node } });
  }
}

export function linkPty(pty: TracedPty): void {
  new PtyLinker(pty).link();
}
