// The causes among processes: births, waits, process groups and futexes; and the plain state that they inherit.

import { binarySearch } from '../../base/binary-search.ts';
import { appendToGroup } from '../../base/group-by.ts';
import { WAIT_FLAGS } from '../../kernel/lifecycle/wait.ts';
import type { Task } from './recording.ts';
import type { Row } from './row.ts';
import { RowList } from './row-list.ts';
import type { Family, Group, Shadow, Transition } from './shadow.ts';
import { errorOf, type Sighting } from './sighting.ts';

const { WNOHANG, WUNTRACED, WCONTINUED } = WAIT_FLAGS;
const REPORTED_BY = { ended: 0, stopped: WUNTRACED, continued: WCONTINUED };

const limitsIn = (result: string): number[] =>
  result.split(' ').map((word) => (word === 'unlimited' ? Number.POSITIVE_INFINITY : Number(word)));

/** A wait that told of a child, and the parent's waits before it that found nothing. */
interface Report {
  readonly how: Transition['how'];
  readonly row: Row | undefined;
  readonly polls: readonly Row[];
}

interface Futex {
  readonly wakes: RowList;
  readonly waits: RowList;
}

export class Lineage {
  /** For each process, the latest fruitless wait of each of its threads, for each target. */
  private readonly polls = new Map<Shadow, Map<number, Map<Task, Row>>>();
  /** The processes with children that the log does not show, which may end at any time. */
  private readonly blind = new Set<Shadow>();
  private readonly reports = new Map<Shadow, Report[]>();
  /** A parent's setpgid of its child, which only succeeds before the child's exec. */
  private readonly regrouped = new Map<Shadow, Row>();
  private readonly futexes = new Map<string, Futex>();
  private readonly inherited = new Map<Shadow, { sid?: number; pgid?: number }>();

  constructor(private readonly family: Family) {}

  see(row: Row, seen: Sighting, process: Shadow): void {
    if (seen.futex !== undefined && !row.child)
      this.futex(process, seen.futex)[seen.wakes ? 'wakes' : 'waits'].push(row);
    switch (seen.op) {
      case 'wait':
        this.wait(row, seen, process);
        break;
      case 'exec':
        process.firstExec ??= row;
        break;
      case 'setpgid':
      case 'setsid':
        this.regroup(row, seen, process);
        break;
      case 'getppid':
      case 'getpgid':
      case 'getsid':
        this.relatives(row, seen, process);
        break;
      default:
        this.plainState(row, seen, process);
    }
  }

  created(row: Row, child: Task, process: Shadow): void {
    if (!child.first) this.blind.add(process);
    // A thread's end wakes whoever joins it.
    if (row.seen?.futex !== undefined && child.last) this.futex(process, row.seen.futex).wakes.push(child.last);
  }

  finish(): void {
    for (const [child, row] of this.regrouped) child.firstExec?.need(row);
    for (const process of this.family.all) this.orderTransitions(process);
    for (const [root, { sid = -1, pgid = -root.leader.id - 1 }] of this.inherited) {
      root.heritage.learn('session', { op: 'setsid', values: [sid, pgid] });
    }
    for (const { wakes, waits } of this.futexes.values()) {
      wakes.sortBy('index');
      let next = 0;
      for (const wait of waits.sortBy('exitIndex')) {
        while (next < wakes.length && wakes.row(next).index < wait.exitIndex) next++;
        const wake = wakes.peek(next - 1);
        if (!wake || wake.task === wait.task || wake.exitIndex < wait.index) continue;
        wait.need(wake);
        wait.time = 'caused';
      }
    }
  }

  private futex(process: Shadow, address: string): Futex {
    const key = `${process.leader.id} ${address}`;
    if (!this.futexes.has(key)) this.futexes.set(key, { wakes: new RowList(), waits: new RowList() });
    return this.futexes.get(key) as Futex;
  }

  private wait(row: Row, seen: Sighting, process: Shadow): void {
    const { family } = this;
    const pid = seen.target ?? -1;
    const target = pid === 0 ? -(process.group.id ?? 1) : Math.sign(pid) * family.id(Math.abs(pid));
    const otherFlags = (seen.flags ?? 0) & ~(WUNTRACED | WCONTINUED);
    if (seen.child === undefined) {
      row.revise({ target, flags: otherFlags });
      if (seen.result === 'ECHILD') row.need(family.process(pid)?.reaping);
      else if (this.blind.has(process) || !process.heritage.fresh) row.unmodel();
      else this.poll(row, target, process);
      return;
    }
    const child = family.process(seen.child);
    if (child?.parent !== process) {
      row.unmodel();
      return;
    }
    // The call is steered to the child and the kind of change that it found; the kernel still computes the status.
    const how = seen.how === 'stopped' || seen.how === 'continued' ? seen.how : 'ended';
    const flags = (otherFlags & ~WNOHANG) | ((seen.flags ?? 0) & REPORTED_BY[how]);
    const { id } = child.leader;
    const status = child.leader.first ? (seen.result ?? '').replace(/^\d+/, '') : '';
    row.revise({ target, child: id, flags, result: `${id}${status}` });
    if (!child.leader.first) child.leader.reapedNs = row.exitNs;
    if (process.tasks.length > 1) row.need(child.leader.birth);
    if (how === 'ended' && !(flags & WAIT_FLAGS.WNOWAIT)) child.reaping = row;
    appendToGroup(this.reports, child, { how, row, polls: this.pollsCovering(child) });
    this.polls.get(process)?.delete(id);
  }

  private poll(row: Row, target: number, process: Shadow): void {
    const polls = this.polls.get(process) ?? new Map<number, Map<Task, Row>>();
    this.polls.set(process, polls.set(target, (polls.get(target) ?? new Map()).set(row.task, row)));
  }

  private pollsCovering({ parent, leader, group }: Shadow): Row[] {
    const polls = parent && this.polls.get(parent);
    return [-1, leader.id, -(group.id ?? 1)].flatMap((target) => [...(polls?.get(target)?.values() ?? [])]);
  }

  /** An end comes after the waits that did not find it, and any change after the report of the one before. */
  private orderTransitions(child: Shadow): void {
    const { transitions } = child;
    const reports = this.reports.get(child) ?? [];
    if (!child.reaping) reports.push({ how: 'ended', row: undefined, polls: this.pollsCovering(child) });
    const placesOf = new Map<string, number[]>();
    for (const [place, { how }] of transitions.entries()) appendToGroup(placesOf, how, place);
    for (const { how, row, polls } of reports) {
      const alike = placesOf.get(how) ?? [];
      const isLater = (at: number): boolean => row !== undefined && transitions[alike[at]].row.index >= row.exitIndex;
      const place = alike[Math.max(0, binarySearch(0, alike.length, isLater) - 1)];
      const found: Transition | undefined = transitions[place];
      if (how === 'ended') {
        for (const poll of polls) if (poll.index > (child.leader.creation?.index ?? 0)) found?.row.need(poll);
      } else if (!found) row?.unmodel(); // the world outside did it
      if (how === 'ended' || !row || !found) continue;
      row.need(found.row);
      transitions[place + 1]?.row.need(row);
    }
  }

  private regroup(row: Row, seen: Sighting, process: Shadow): void {
    const { family } = this;
    const moved = seen.target ? family.process(seen.target) : process;
    const pgid = seen.op === 'setsid' || !seen.values?.[0] ? moved?.leader.id : family.id(seen.values[0]);
    // A failure here is a race that was lost, or turns on groups that the log does not show.
    if (!moved || pgid === undefined || errorOf(seen) || (pgid !== moved.leader.id && !family.groups.has(pgid))) {
      row.unmodel();
      return;
    }
    const group: Group = family.groups.get(pgid) ?? { id: pgid, members: new Set() };
    if (moved.group !== group) moved.life?.change(row);
    else moved.life?.look(row);
    // Joining a group needs it to be there still, and already.
    const [member] = group.members;
    if (member && member !== moved) member.life?.look(row);
    if (moved !== process) this.regrouped.set(moved, row);
    moved.group.members.delete(moved);
    moved.group = group;
    group.members.add(moved);
    family.groups.set(pgid, group);
    moved.touch('pgid');
    if (seen.op === 'setsid') moved.touch('sid');
    row.revise(
      seen.op === 'setsid' ? { result: String(pgid) } : { target: seen.target && moved.leader.id, values: [pgid] },
    );
  }

  private relatives(row: Row, seen: Sighting, process: Shadow): void {
    const { family } = this;
    const value = Number(seen.result);
    const other = seen.op === 'getppid' ? process.parent : seen.target ? family.process(seen.target) : process;
    if (!other || Number.isNaN(value) || (seen.op === 'getppid' && other.leader.pid !== value)) {
      row.revise({ result: undefined, target: 0 });
      return;
    }
    other.life?.look(row);
    const key = seen.op === 'getpgid' ? 'pgid' : 'sid';
    const known = seen.op === 'getppid' || other.confirms(key);
    row.revise({ target: seen.target && other.leader.id, result: known ? String(family.id(value)) : undefined });
    if (known) return;
    const root = family.of(other.heritage.task);
    this.inherited.set(root, { ...this.inherited.get(root), [key]: family.id(value) });
    if (key !== 'pgid') return;
    other.group.id = family.id(value);
    family.groups.set(other.group.id, other.group);
  }

  /** Ids, limits and the nice value: read results are checked, once the inherited value is known. */
  private plainState(row: Row, seen: Sighting, process: Shadow): void {
    const { op, result } = seen;
    const value = Number(result ?? '');
    let known = true;
    if (/^gete?[ug]id$/.test(op)) {
      const kind = op.endsWith('uid') ? 'uid' : 'gid';
      known = process.confirms(kind, { op: `setres${kind}`, values: [value, value, value] });
    } else if (/^set(?:res)?[ug]id$/.test(op)) {
      if (seen.values?.every((id) => id >= 0)) process.touch(op.slice(-3));
    } else if (op === 'getrlimit' || op === 'setrlimit') {
      if (result)
        known = process.confirms(`limit ${seen.what}`, { op: 'setrlimit', what: seen.what, values: limitsIn(result) });
      if (op === 'setrlimit') process.touch(`limit ${seen.what}`);
    } else if (op === 'getpriority' || op === 'setpriority') {
      const other = seen.target ? this.family.process(seen.target) : process;
      if (!other) {
        row.unmodel();
        return;
      }
      other.life?.[op === 'getpriority' ? 'look' : 'change'](row);
      if (op === 'getpriority') known = other.confirms('nice', { op: 'setpriority', nice: value });
      else other.touch('nice');
      row.revise({ target: seen.target && other.leader.id });
    }
    if (!known) row.revise({ result: undefined });
  }
}
