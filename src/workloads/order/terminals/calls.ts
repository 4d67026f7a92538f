// Follows the pseudo-terminals that a log opens: which descriptors are theirs, and whom their keys send signals to.

import { SIG } from '../../../kernel/common/signals.ts';
import { signalOfKey } from '../../../kernel/tty/discipline.ts';
import { MAX_PTY_QUEUE, O_NODRAIN } from '../../../kernel/tty/pty-calls.ts';
import { ELSEWHERE } from '../../trace/path-evidence.ts';
import { errorOf } from '../../trace/step.ts';
import type { NewObject } from '../descriptors/calls.ts';
import { type DescriptorTable, Holders } from '../descriptors/table.ts';
import { CallNode } from '../graph.ts';
import type { TracedProcess, TracedProcesses } from '../processes/traced-process.ts';
import type { SignalTraffic } from '../signals/traffic.ts';
import type { TracedCall } from '../traced-call.ts';
import { linkPty } from './pty-order.ts';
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
  /** The processes that have begun a session, and its terminal once it has one. */
  private readonly sessions = new Map<TracedProcess, TracedPty | undefined>();

  constructor(
    private readonly log: { readonly isOrdered: boolean; readonly isPartial: boolean },
    private readonly processes: TracedProcesses,
    private readonly traffic: SignalTraffic,
  ) {}

  /** Returns what the call opened, if that is a side of a pseudo-terminal. */
  follow(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | undefined {
    const { op, opensMaster, isTerminalRequest } = call;
    // A log that has no order, or that was filtered, cannot tell what a terminal holds.
    if (opensMaster && this.log.isOrdered && !this.log.isPartial) return this.openMaster(node, call, table);
    if (this.ptys.length === 0 && !isTerminalRequest) return undefined;
    if (op === 'open') return call.newFds && this.openSlave(node, call, table);
    if (op === 'setsid' && !errorOf(call)) this.sessions.set(table.process, undefined);
    const side = sideAt(table, call.fd);
    const target = sideAt(table, op === 'sendfile' || op === 'splice' ? call.to : call.outputFd);
    if (target) target.pty.events.push({ node, isMaster: target.isMaster, kind: 'change', isHidden: true });
    if (side && !side.isMaster) side.pty.users.add(table.process);
    if (side && (op === 'read' || op === 'write')) this.transfer(node, call, side, table.process);
    else if (side && isTerminalRequest) this.request(node, call, side, table.process);
    else if (isTerminalRequest) {
      node.revise({ op: 'other', what: 'ioctl' });
      node.leaveUnmodelled();
    } else if (side && !ON_ANY_DESCRIPTOR.test(op)) node.leaveUnmodelled();
    return undefined;
  }

  finish(): void {
    for (const pty of this.ptys) {
      const { leader, opener, masterHolders, events } = pty;
      const { closedAt } = masterHolders;
      const hangup = closedAt ? new CallNode(closedAt.graph, closedAt.id) : opener.end;
      for (const node of [leader?.end, hangup]) if (node) events.push({ node, isMaster: true, kind: 'end' });
      if (hangup && leader && hangup.index < (leader.end?.index ?? Number.POSITIVE_INFINITY))
        for (const signal of [SIG.HUP, SIG.CONT])
          this.traffic.matcherOf(leader).addSend({ node: hangup, signal, sender: opener, isFromKernel: true });
      linkPty(pty);
    }
  }

  private openMaster(node: CallNode, { flags = 0, newFds = [] }: TracedCall, { process }: DescriptorTable): NewObject {
    const pty = new TracedPty(process, new Holders());
    const { modes, characters } = pty.termios;
    this.ptys.push(pty);
    // Linux's buffers are large, and no write in the replay may wait for a read that the log has after it.
    node.revise({ op: 'openpt', flags: flags | O_NODRAIN, size: MAX_PTY_QUEUE });
    node.next?.assume({ op: 'tcsetattr', fd: newFds[0], flags: modes, text: Object.values(characters).join('') });
    return { readiness: pty.master, holders: pty.masterHolders };
  }

  private openSlave(node: CallNode, call: TracedCall, table: DescriptorTable): NewObject | undefined {
    const { path = '', peerOfFd, reopenedFd, mayTakeTerminal, newFds = [] } = call;
    const { process } = table;
    const named = path === '/dev/tty' ? this.terminalOf(process) : this.byName.get(path);
    const pty = sideAt(table, peerOfFd ?? reopenedFd)?.pty ?? named;
    if (!pty || (peerOfFd === undefined && !pty.path)) return undefined;
    node.revise(peerOfFd === undefined ? { path: pty.path } : { op: 'openpeer', fd: peerOfFd });
    node.timing = 'price';
    pty.users.add(process);
    pty.events.push({ node, isMaster: true, kind: 'query' });
    // On Linux, a session's leader takes the first terminal that it opens.
    if (mayTakeTerminal && node.next && !pty.leader && this.sessions.has(process) && !this.sessions.get(process)) {
      node.next.assume({ op: 'setctty', fd: newFds[0] });
      this.takeTerminal(pty, process);
    }
    return { readiness: pty.slave };
  }

  private transfer(node: CallNode, call: TracedCall, { pty, isMaster }: PtySide, process: TracedProcess): void {
    const { op, terminalText = '' } = call;
    pty.events.push({ node, isMaster, kind: op === 'read' ? 'read' : 'write' });
    if (op === 'read' || !isMaster) return;
    for (const key of new Set(terminalText)) {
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
    if (op === 'grantpt') {
      pty.path = `${ELSEWHERE}/pts-${this.ptys.indexOf(pty)}`;
      this.byName.set(path, pty);
      node.revise({ path: pty.path, mode: 0o666 });
    } else if (op === 'setctty') this.takeTerminal(pty, process);
    else if (op === 'tcsetattr') {
      pty.termios.modes = flags;
      pty.termios.setCharacters(text);
    } else if (op === 'tcsetpgrp') {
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

  private takeTerminal(pty: TracedPty, leader: TracedProcess): void {
    this.sessions.set(leader, pty);
    pty.leader = leader;
    pty.foreground = leader.group;
  }

  private terminalOf(process: TracedProcess): TracedPty | undefined {
    let each: TracedProcess | undefined = process;
    while (each && !this.sessions.has(each)) each = each.parent;
    return each && this.sessions.get(each);
  }

  private signalForeground(node: CallNode, pty: TracedPty, signal: number, sender: TracedProcess): void {
    for (const member of pty.foreground?.members ?? []) {
      if (member.end) continue;
      this.traffic.matcherOf(member).addSend({ node, signal, sender, isFromKernel: true });
      member.order?.read(node);
    }
  }
}
