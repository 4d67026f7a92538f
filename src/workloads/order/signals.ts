// The causes of signals: who sent each one that was delivered, and what that sending must not overtake.

import {
  ALL_SIGNALS,
  dispositionOf,
  SA_NODEFER,
  SA_RESETHAND,
  SA_RESTART,
  SIG,
  SIG_DFL,
  SIG_IGN,
  STOP_SIGNALS,
  sigmask,
} from '../../kernel/common/signals.ts';
import { maskText } from '../trace/outcome.ts';
import { DELIVERY, type StepSpec } from '../trace/step.ts';
import { isForeign, SHARED_SIGNALS, standIn } from './linux-signals.ts';
import { type Delivery, Mailbox } from './mailbox.ts';
import type { Task } from './recording.ts';
import type { Row } from './row.ts';
import type { Family, Heritage, Shadow } from './shadow.ts';
import type { Sighting } from './sighting.ts';
import { Turns } from './turns.ts';

/** The address given to a handler that the log only shows running. */
const UNSEEN_HANDLER = 0x1000;
/** How many rows after a delivery to look for the return from a handler. */
const HANDLER_ROWS = 100;

interface Disposition {
  readonly handler: number;
  readonly flags: number;
}

interface ProcessState {
  actions: Map<number, Disposition>;
  readonly turns: Turns;
  /** For each signal, the latest sigaction that throws a pending one away. */
  readonly discards: Map<number, Row>;
}

interface TaskState {
  /** The bits of its mask that it, or an ancestor, has set for itself. */
  touchedMask: number;
  /** For each handler that it is in, whether that broke into a call. */
  frames: boolean[];
  /** The call that a signal has just broken into. */
  broken?: { readonly row: Row; readonly seen: Sighting };
}

/** Whether a handler returns before any other signal comes. */
function handlerFollows(delivery: Row): boolean {
  for (let row = delivery.next, left = HANDLER_ROWS; row && left > 0; row = row.next, left--) {
    if (row.seen?.op === 'sigreturn' || row.seen?.op === 'deliver') return row.seen.op === 'sigreturn';
  }
  return false;
}

/** A program cannot go on past a fault, so Linux overrides an action or a mask that would have it try. */
function forcing(signal: number): StepSpec[] {
  return [
    { op: 'sigaction', signal, action: SIG_DFL },
    { op: 'sigprocmask', what: 'unblock', mask: sigmask(signal) },
  ];
}

export class SignalCauses {
  private readonly processes = new Map<Shadow, ProcessState>();
  private readonly tasks = new Map<Task, TaskState>();
  /** Only for the processes that have to do with signals. */
  private readonly mailboxes = new Map<Shadow, Mailbox>();
  /** What each first process brought: its actions, and the part of its mask that has been seen. */
  private readonly brought = new Map<Heritage, { actions: Map<number, Disposition>; seenMask: number }>();

  constructor(
    private readonly family: Family,
    private readonly ordered: boolean,
  ) {}

  created(task: Task, process: Shadow): void {
    const creator = task.creation && this.tasks.get(task.creation.task);
    const isFork = process.leader === task;
    this.tasks.set(task, {
      touchedMask: creator?.touchedMask ?? 0,
      frames: isFork ? [...(creator?.frames ?? [])] : [],
    });
    if (!isFork) return;
    const actions = new Map(process.parent && this.state(process.parent).actions);
    this.processes.set(process, { actions, turns: new Turns(), discards: new Map() });
    if (!process.parent) this.brought.set(process.heritage, { actions: new Map(), seenMask: 0 });
  }

  forget(process: Shadow): void {
    this.processes.delete(process);
    for (const task of process.tasks) this.tasks.delete(task);
  }

  /** A call that a signal broke into is replayed by the delivery that follows it. */
  interrupted(row: Row, seen: Sighting): void {
    (this.tasks.get(row.task) as TaskState).broken = { row, seen };
    row.time =
      seen.op === 'other' || seen.op === 'pause' || seen.op === 'sigsuspend' || row.time === 'outside'
        ? 'outside'
        : 'caused';
    row.seen = undefined;
  }

  /** Notes that `row` sends a signal. */
  sent(row: Row, sender: Shadow, signal: number, receiver: Shadow): void {
    this.mailbox(receiver).receive(signal, row, sender);
  }

  see(row: Row, seen: Sighting, process: Shadow): void {
    const task = this.tasks.get(row.task) as TaskState;
    if (seen.op === 'deliver') {
      this.deliver(row, seen, process, task);
      return;
    }
    task.broken = undefined;
    if (seen.op === 'sigaction') this.sigaction(row, seen, process);
    else if (seen.op === 'sigprocmask') this.sigprocmask(row, seen, process, task);
    else if (seen.op === 'sigreturn') this.sigreturn(row, seen, process, task);
    else if (seen.op === 'sigpending') this.mailbox(process).looks.push(row);
    else if (seen.op === 'sigtake') this.expect(row, seen, process, { interrupted: row, injected: false });
    else if (seen.op === 'kill' || seen.op === 'tkill') this.kill(row, seen, process);
    else if (seen.op === 'exec') this.exec(process, task);
  }

  finish(): void {
    const mailboxes = this.family.all.flatMap((process) => this.mailboxes.get(process) ?? []);
    for (const mailbox of mailboxes) mailbox.linkStops();
    for (const process of this.family.all) {
      const mailbox = process.parent && this.mailboxes.get(process.parent);
      if (mailbox) for (const { row, how } of process.transitions) mailbox.receive(SIG.CHLD, row, process, how);
    }
    for (const mailbox of mailboxes) mailbox.linkDeliveries();
  }

  private mailbox(process: Shadow): Mailbox {
    if (!this.mailboxes.has(process)) this.mailboxes.set(process, new Mailbox(process, this.ordered));
    return this.mailboxes.get(process) as Mailbox;
  }

  private state(process: Shadow): ProcessState {
    return this.processes.get(process) as ProcessState;
  }

  private heritage(process: Shadow): { actions: Map<number, Disposition>; seenMask: number } {
    return this.brought.get(process.heritage) as { actions: Map<number, Disposition>; seenMask: number };
  }

  private disposition(process: Shadow, signal: number): Disposition | undefined {
    return this.state(process).actions.get(signal) ?? this.heritage(process).actions.get(signal);
  }

  private learnAction(process: Shadow, signal: number, { handler, flags }: Disposition, mask = 0): void {
    this.heritage(process).actions.set(signal, { handler, flags });
    if (handler === SIG_DFL || isForeign(signal)) return;
    process.heritage.learn(`action ${signal}`, { op: 'sigaction', signal, action: handler, mask, flags });
  }

  private sigaction(row: Row, { signal = 0, action, flags = 0, oldAction, result }: Sighting, process: Shadow): void {
    const { actions, turns, discards } = this.state(process);
    if (result === 'EINVAL') {
      if (isForeign(signal) || !(signal > 0)) row.unmodel();
      return;
    }
    if (oldAction && !this.disposition(process, signal)) {
      this.learnAction(process, signal, oldAction, oldAction.mask);
      row.revise({ result: undefined });
    }
    if (process.tasks.length > 1) turns[action === undefined ? 'look' : 'change'](row);
    if (action !== undefined) actions.set(signal, { handler: action, flags });
    if (isForeign(signal)) row.unmodel();
    else if (action !== undefined && dispositionOf(signal, action) === 'ignore') discards.set(signal, row);
  }

  private exec(process: Shadow, task: TaskState): void {
    const state = this.state(process);
    const all = [...this.heritage(process).actions, ...state.actions];
    state.actions = new Map(
      all.map(([signal, { handler }]) => [signal, { handler: handler === SIG_IGN ? SIG_IGN : SIG_DFL, flags: 0 }]),
    );
    task.frames = [];
  }

  /** Whether a mask that the log shows can be checked. If not, the inherited part of it is learned. */
  private confirmsMask(mask: number, process: Shadow, task: TaskState): boolean {
    const brought = this.heritage(process);
    const unseen = SHARED_SIGNALS & ~task.touchedMask & ~brought.seenMask;
    if (unseen === 0) return true;
    if (task.frames.length > 0) return false;
    brought.seenMask |= unseen;
    if (mask & unseen) process.heritage.learn('mask', { op: 'sigprocmask', what: 'block', mask: mask & unseen });
    return unseen !== SHARED_SIGNALS;
  }

  private sigprocmask(row: Row, { what, mask, oldMask }: Sighting, process: Shadow, task: TaskState): void {
    if (oldMask !== undefined && !this.confirmsMask(oldMask, process, task)) row.revise({ result: undefined });
    if (mask !== undefined && task.frames.length === 0) task.touchedMask |= what === 'set' ? ALL_SIGNALS : mask;
    else if (mask !== undefined && what === 'set') task.touchedMask = ALL_SIGNALS;
  }

  private sigreturn(row: Row, { oldMask, eintr }: Sighting, process: Shadow, task: TaskState): void {
    const interrupted = task.frames.pop();
    if (interrupted === undefined) row.unmodel();
    else if (oldMask !== undefined) {
      this.confirmsMask(oldMask, process, task);
      row.revise({ result: maskText(oldMask) + (interrupted ? ` ${eintr ? 'EINTR' : 'ERESTART'}` : '') });
    }
  }

  private kill(row: Row, seen: Sighting, sender: Shadow): void {
    const { family } = this;
    const { target: named = 0, signal = 0 } = seen;
    // A filtered log does not show how groups were made, so there a group's leader stands for it.
    const target = named < -1 && !family.groups.has(family.id(-named)) ? -named : named;
    const group = target === 0 ? sender.group : family.groups.get(family.id(-target));
    const receivers = target > 0 ? [family.process(target) ?? []].flat() : [...(group?.members ?? [])];
    for (const receiver of seen.result === '0' ? receivers : []) {
      if (receiver.reaping && receiver.reaping.exitIndex <= row.index) receiver.group.members.delete(receiver);
      else {
        if (signal !== 0) this.sent(row, sender, signal, receiver);
        receiver.life?.look(row);
        if (this.ordered) receiver.reaping?.need(row);
      }
    }
    if (seen.op === 'tkill') row.need(family.task(target)?.birth);
    const reaped = seen.result === 'ESRCH' && receivers.every(({ reaping }) => reaping && reaping.task === row.task);
    if (receivers.length === 0 || isForeign(signal) || !(seen.result === '0' || reaped)) row.unmodel();
    else row.revise({ target: Math.sign(target) * family.id(Math.abs(target)) });
  }

  /** What the log shows the signal to have done. */
  private outcome(row: Row, seen: Sighting, process: Shadow): string {
    const { signal = 0 } = seen;
    if (seen.result) return seen.result;
    const known = this.disposition(process, signal);
    const effect =
      isForeign(signal) && known?.handler === SIG_DFL
        ? 'kill'
        : dispositionOf(standIn(signal), known?.handler ?? SIG_DFL);
    if (effect === 'catch') return 'caught';
    if (effect === 'ignore' && (known || process.heritage.fresh)) return 'ignored';
    if (handlerFollows(row)) {
      if (!known && !process.heritage.fresh)
        this.learnAction(process, signal, { handler: UNSEEN_HANDLER, flags: SA_RESTART });
      return 'caught';
    }
    // Old logs do not say that a process stopped, but they do show what continued it.
    return effect === 'stop' && row.next?.seen?.signal === SIG.CONT ? 'stopped' : 'ignored';
  }

  private deliver(row: Row, seen: Sighting, process: Shadow, task: TaskState): void {
    const { signal = 0 } = seen;
    const result = this.outcome(row, seen, process);
    if (result === 'ignored') {
      row.seen = undefined;
      return;
    }
    const { broken } = task;
    const known = this.disposition(process, signal);
    const { actions, turns } = this.state(process);
    task.broken = undefined;
    if (process.tasks.length > 1) turns.look(row);
    if (isForeign(signal)) {
      const action = result === 'caught' ? known?.handler || UNSEEN_HANDLER : SIG_DFL;
      row.open().prepare({
        op: 'sigaction',
        signal: SIG.EMT,
        action,
        flags: (known?.flags ?? 0) | SA_NODEFER,
      });
    }
    if (seen.fault && result === 'killed') for (const step of forcing(signal)) row.open().prepare(step);
    if (result === 'caught') task.frames.push(broken !== undefined);
    if (result === 'caught' && known && known.flags & SA_RESETHAND) actions.set(signal, { ...known, handler: SIG_DFL });
    if (result === 'stopped') process.pauses.push({ how: 'stopped', row });

    const breaks = broken?.seen.interrupted === 'ERESTART' ? DELIVERY.RESTARTABLE : DELIVERY.INTERRUPTS;
    const timer = signal === SIG.ALRM && (seen.sender === 'kernel' || seen.sender === undefined) ? DELIVERY.TIMER : 0;
    row.revise({ signal: standIn(signal), result, flags: (broken ? breaks : 0) | timer, mask: broken?.seen.mask });
    this.expect(row, seen, process, { interrupted: broken?.row, injected: isForeign(signal) });
  }

  private expect(row: Row, seen: Sighting, process: Shadow, more: Pick<Delivery, 'interrupted' | 'injected'>): void {
    const { signal = 0, how } = seen;
    const sender = typeof seen.sender === 'number' ? (this.family.process(seen.sender) ?? 'outside') : seen.sender;
    const jobControl = !isForeign(signal) && (signal === SIG.CONT || (sigmask(signal) & STOP_SIGNALS) !== 0);
    const discard = this.state(process).discards.get(signal);
    this.mailbox(process).expect({ row, signal, sender, how, jobControl, discard, ...more });
    if (seen.op === 'sigtake' && isForeign(signal)) row.unmodel();
  }
}
