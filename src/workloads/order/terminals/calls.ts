// Follows the pseudo-terminals that a log opens: which descriptors are theirs, and whom their keys send signals to.

import { SIG } from '../../../kernel/common/signals.ts';
import { signalOfKey } from '../../../kernel/tty/discipline.ts';
import { MAX_PTY_QUEUE, O_NODRAIN, O_NOJOBCTL } from '../../../kernel/tty/pty-calls.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import type { NewObject } from '../descriptors/calls.ts';
import { type DescriptorTable, Holders } from '../descriptors/table.ts';
import { CallNode } from '../graph.ts';
import type { TracedProcess, TracedProcesses } from '../processes/traced-process.ts';
import type { SignalTraffic } from '../signals/traffic.ts';
import type { TracedCall } from '../traced-call.ts';
import { linkPty } from './pty-order.ts';
import { TerminalSessions } from './sessions.ts';
import { PtySide, TracedPty } from './traced-pty.ts';

/** These work on a terminal as they do on any descriptor. */
const ON_ANY_DESCRIPTOR = /^(?:close|closerange|dup2?|fcntl|epollctl|other)$/;

function sideAt(table: DescriptorTable, fd: number | undefined): PtySide | undefined {
  const readiness = table.objectAt(fd)?.readiness;
  return readiness instanceof PtySide ? readiness : undefined;
}

export class TerminalCalls {
  private readonly ptys: TracedPty[] = [];
  private readonly byName = new Map<string, TracedPty>();
  private readonly sessions = new TerminalSessions();

  constructor(
    private readonly log: { readonly isOrdered: boolean; readonly isPartial: boolean },
    private readonly processes: TracedProcesses,
    private readonly traffic: SignalTraffic,
  ) {}

  /** Returns what the call opened, if that is a side of a pseudo-terminal. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | undefined {
    const { op, opensMaster, isTerminalRequest } = call;
    // A log that has no order, or that was filtered, cannot tell what a terminal holds.
    if (opensMaster && this.log.isOrdered && (call.isBsdMaster || !this.log.isPartial))
      return this.openMaster(node, call, table);
    if (this.ptys.length === 0 && !isTerminalRequest) return undefined;
    if (op === 'open') return call.newFds && this.openSlave(node, call, table);
    if (op === 'setsid' && !errorOf(call)) this.sessions.begin(table.process);
    const side = sideAt(table, call.fd);
    const target = sideAt(table, op === 'sendfile' || op === 'splice' ? call.to : call.outputFd);
    if (target) target.pty.events.push({ node, isMaster: target.isMaster, kind: 'change', isHidden: true });
    if (side && !side.isMaster) side.pty.users.add(table.process);
    if (side && (op === 'read' || op === 'write')) this.transfer(node, call, side, table.process);
    else if (side && isTerminalRequest && !this.isLinuxOnly(op, side.pty, table.process))
      this.request(node, call, side, table.process);
    else if (isTerminalRequest) {
      node.revise({ op: 'other', what: 'ioctl' });
      node.leaveUnmodelled();
      if (side && op === 'setwinsize') side.pty.missedResize = true;
    } else if (side && !ON_ANY_DESCRIPTOR.test(op)) node.leaveUnmodelled();
    return undefined;
  }

  finish(): void {
    for (const pty of this.ptys) {
      const { leader, opener, masterHolders, events } = pty;
      const { closedAt } = masterHolders;
      const hangup = closedAt ? new CallNode(closedAt.graph, closedAt.id) : opener.end;
      for (const node of [leader?.end, hangup]) if (node) events.push({ node, isMaster: true, kind: 'end' });
      if (hangup && leader && !pty.isBsd && hangup.index < (leader.end?.index ?? Number.POSITIVE_INFINITY))
        for (const signal of [SIG.HUP, SIG.CONT])
          this.traffic.matcherOf(leader).addSend({ node: hangup, signal, sender: opener, isFromKernel: true });
      linkPty(pty);
    }
  }

  private openMaster(node: CallNode, call: TracedCall, { process }: DescriptorTable): NewObject {
    const { flags = 0, newFds = [], isBsdMaster = false, slavePath } = call;
    const pty = new TracedPty(process, new Holders(), isBsdMaster);
    const { modes, characters } = pty.termios;
    this.ptys.push(pty);
    // Linux's buffers are large, and no write in the replay may wait for a read that the log has after it.
    node.revise({ op: 'openpt', flags: flags | O_NODRAIN | (isBsdMaster ? O_NOJOBCTL : 0), size: MAX_PTY_QUEUE });
    node.next?.assume({ op: 'tcsetattr', fd: newFds[0], flags: modes, text: Object.values(characters).join('') });
    if (isBsdMaster) node.next?.assume({ op: 'grantpt', fd: newFds[0], ...this.specialFileOf(pty) });
    if (slavePath) this.name(pty, slavePath);
    return { readiness: pty.master, holders: pty.masterHolders };
  }

  private specialFileOf(pty: TracedPty): { path: string; mode: number } {
    pty.path = `${ELSEWHERE}/pts-${this.ptys.indexOf(pty)}`;
    return { path: pty.path, mode: 0o666 };
  }

  private name(pty: TracedPty, path: string): void {
    pty.isNamed = true;
    this.byName.set(path, pty);
  }

  /** A BSD log hides the name that a master is told. It is taken to be the next slave's that is opened and not in use. */
  private guessName(path: string): void {
    const known = this.byName.get(path);
    const unnamed = this.ptys.findLast(({ isNamed, masterHolders }) => !isNamed && !masterHolders.closedAt);
    if (unnamed && (!known || known.masterHolders.closedAt)) this.name(unnamed, path);
  }

  private openSlave(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | undefined {
    const { path = '', peerOfFd, reopenedFd, mayTakeTerminal, newFds = [] } = call;
    const { process } = table;
    if (call.opensSlave) this.guessName(path);
    const named = path === '/dev/tty' ? this.sessions.terminalOf(process) : this.byName.get(path);
    const pty = sideAt(table, peerOfFd ?? reopenedFd)?.pty ?? named;
    if (!pty || (peerOfFd === undefined && !pty.path)) return undefined;
    node.revise(peerOfFd === undefined ? { path: pty.path } : { op: 'openpeer', fd: peerOfFd });
    node.timing = 'price';
    pty.users.add(process);
    pty.events.push({ node, isMaster: true, kind: 'query' });
    // On Linux, a session's leader takes the first terminal that it opens.
    if (mayTakeTerminal && node.next && !pty.leader && this.sessions.mayTakeTerminal(process)) {
      node.next.assume({ op: 'setctty', fd: newFds[0] });
      this.sessions.takeTerminal(pty, process);
    }
    return { readiness: pty.slave };
  }

  private transfer(node: CallNode, call: TracedCall, { pty, isMaster }: PtySide, process: TracedProcess): void {
    const { op, terminalText = '' } = call;
    pty.events.push({ node, isMaster, kind: op === 'read' ? 'read' : 'write' });
    if (op === 'write' && isMaster) this.signalKeys(node, pty, terminalText, process);
  }

  private signalKeys(node: CallNode, pty: TracedPty, keys: string, process: TracedProcess): void {
    for (const key of new Set(keys)) {
      const signal = signalOfKey(pty.termios, key);
      if (signal) this.signalForeground(node, pty, signal, process);
    }
  }

  private request(node: CallNode, call: TracedCall, { pty, isMaster }: PtySide, process: TracedProcess): void {
    const { op, path = '', target = 0, values = [], flags = 0, text = '' } = call;
    const isQuery = op === 'tcgetattr' || op === 'tcgetpgrp' || op === 'getwinsize' || op === 'tcdrain';
    if (op === 'grantpt' && pty.path) {
      node.revise({ op: 'other', what: 'ioctl' });
      return;
    }
    pty.events.push({ node, isMaster, kind: isQuery ? 'query' : 'change' });
    if (op === 'getwinsize' && pty.missedResize) node.addDoubts(DOUBT.LINUX);
    if (op === 'grantpt') {
      this.name(pty, path);
      node.revise(this.specialFileOf(pty));
    } else if (op === 'setctty') this.sessions.takeTerminal(pty, process);
    else if (op === 'clearctty') this.sessions.detach(process);
    else if (op === 'tcinput') this.signalKeys(node, pty, text, process);
    else if (op === 'tcsetattr') {
      pty.termios.modes = flags;
      pty.termios.setCharacters(text);
    } else if (op === 'tcsetpgrp' && !pty.isBsd) {
      const id = this.processes.idOf(target);
      node.revise({ target: id });
      pty.foreground = this.processes.groups.get(id);
      // The group must have been made by then, and must still have a member.
      const [member] = pty.foreground?.members ?? [];
      if (member !== process) member?.order?.read(node);
    } else if (op === 'setwinsize' && values.join(' ') !== pty.windowSize) {
      pty.windowSize = values.join(' ');
      this.signalForeground(node, pty, SIG.WINCH, process);
    }
  }

  /** Linux allows a leader to give up its terminal, and a job in the background to set the window's size. */
  private isLinuxOnly(op: TracedCall['op'], pty: TracedPty, process: TracedProcess): boolean {
    if (op === 'clearctty') return process === pty.leader;
    return (
      op === 'setwinsize' && !pty.isBsd && this.sessions.terminalOf(process) === pty && process.group !== pty.foreground
    );
  }

  private signalForeground(node: CallNode, pty: TracedPty, signal: number, sender: TracedProcess): void {
    if (pty.isBsd) return;
    for (const member of pty.foreground?.members ?? []) {
      if (member.end || this.sessions.isDetached(member)) continue;
      this.traffic.matcherOf(member).addSend({ node, signal, sender, isFromKernel: true });
      member.order?.read(node);
    }
  }
}
