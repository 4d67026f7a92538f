// Works out, for each row of a log, what it has to wait for under any other schedule. See docs/replay.md.

import { SIG } from '../../kernel/common/signals.ts';
import { DescriptorCauses } from './descriptors.ts';
import { FileCauses } from './files/index.ts';
import { Lineage } from './lineage.ts';
import { Overlaps } from './overlap.ts';
import type { Recording, Task } from './recording.ts';
import type { Row } from './row.ts';
import { Family, Shadow } from './shadow.ts';
import type { Sighting } from './sighting.ts';
import { SignalCauses } from './signals.ts';
import { SocketCauses } from './sockets/index.ts';

class Analysis {
  private readonly family = new Family();
  private readonly lineage = new Lineage(this.family);
  private readonly signals: SignalCauses;
  private readonly descriptors = new DescriptorCauses((row, process) =>
    this.signals.sent(row, process, SIG.PIPE, process),
  );
  private readonly files: FileCauses;
  private readonly sockets: SocketCauses;
  private readonly overlaps: Overlaps;
  /** How many of each process's threads have not ended by themselves. */
  private readonly running = new Map<Shadow, number>();
  /** How many rows each process has that are yet to be seen. */
  private readonly rowsLeft = new Map<Shadow, number>();

  constructor(private readonly recording: Recording) {
    this.signals = new SignalCauses(this.family, recording.ordered);
    this.files = new FileCauses(recording);
    this.sockets = new SocketCauses(this.files, recording.ordered || recording.tasks.length === 1);
    this.overlaps = new Overlaps(
      recording,
      ({ task }) => this.descriptors.table(this.family.of(task)),
      (row) => this.take(row),
    );
  }

  run(): void {
    const { tasks, ordered } = this.recording;
    for (const task of tasks) if (!task.creation) this.create(task, undefined, false);
    for (const row of this.recording.rows()) {
      this.overlaps.settle(row.index);
      if (!(ordered && this.overlaps.hold(row))) this.take(row);
    }
    this.overlaps.settle(Number.POSITIVE_INFINITY);
    for (const process of this.family.all) this.awaitSiblings(process);
    this.setScene(this.sockets.finish());
    this.descriptors.finish(ordered);
    this.signals.finish();
    this.lineage.finish();
  }

  /** The process that starts first sets up what all share, and other first processes wait for that. */
  private setScene(needsRoute: boolean): void {
    const roots = this.recording.tasks.filter(({ creation, first }) => !creation && first);
    const { prelude } = roots.reduce((a, b) => ((b.first as Row).index < (a.first as Row).index ? b : a));
    if (needsRoute) prelude.prepare({ op: 'route', what: 'add', path: '0.0.0.0/0' });
    this.files.finish(prelude);
    if (prelude.preparations.length > 0) for (const root of roots) root.prelude.need(prelude);
  }

  private create(task: Task, creator: Shadow | undefined, isThread: boolean): void {
    const process = creator && isThread ? creator : new Shadow(task, creator, this.recording.ordered);
    this.family.add(task, process);
    this.running.set(process, (this.running.get(process) ?? 0) + 1);
    this.signals.created(task, process);
    if (process.leader === task) {
      this.descriptors.created(process);
      this.files.created(this.descriptors.table(process));
    }
    this.expectRows(process, task.length);
  }

  /** After a process's last row, the state that only its own calls need is dropped. */
  private expectRows(process: Shadow, more: number): void {
    const left = (this.rowsLeft.get(process) ?? 0) + more;
    this.rowsLeft.set(process, left);
    if (left > 0) return;
    for (const part of [this.signals, this.descriptors, this.files]) part.forget(process);
    for (const counts of [this.rowsLeft, this.running]) counts.delete(process);
  }

  private take(row: Row): void {
    const { task } = row;
    const process = this.family.of(task);
    this.see(row, process);
    if (row.id === task.last?.id) task.looks = undefined;
    this.expectRows(process, -1);
  }

  private see(row: Row, process: Shadow): void {
    const { seen, child } = row;
    if (!seen) return;
    if (seen.interrupted) {
      if (seen.fd !== undefined && this.descriptors.isOutside(process, seen.fd)) row.time = 'outside';
      this.signals.interrupted(row, seen);
      return;
    }
    if (child) {
      this.create(child, process, seen.op === 'thread');
      this.lineage.created(row, child, process);
      row.revise({ child: child.id });
    }
    const endsThread =
      seen.op === 'threadexit' || seen.op === 'exit' || (seen.op === 'deliver' && seen.result === 'killed');
    if (endsThread && process.end) {
      row.seen = undefined; // the log reports the end of each thread of a process that has ended
      if (row.task.cutOff) row.task.cutOff.time = 'caused';
      return;
    }
    this.seeObjects(row, seen, process);
    if (seen.op === 'exec' && seen.result) return; // it failed, and so has changed nothing
    this.signals.see(row, row.seen ?? seen, process);
    if (row.seen) this.lineage.see(row, row.seen, process);
    if (seen.op === 'exec') this.replaceThreads(row, process);
    if (endsThread) this.endThread(row, process, seen.op !== 'threadexit');
  }

  private seeObjects(row: Row, seen: Sighting, process: Shadow): void {
    const table = this.descriptors.table(process);
    const open = this.files.see(row, seen, table);
    const socket = this.sockets.see(row, seen, table);
    const made = socket ? { socket, from: socket.from, into: socket.into } : open && { open };
    this.descriptors.see(row, seen.op === 'accept' ? (row.seen as Sighting) : seen, process, made);
  }

  private endThread(row: Row, process: Shadow, all: boolean): void {
    const left = (this.running.get(process) ?? 0) - 1;
    this.running.set(process, left);
    if (!all && left > 0) return;
    if (!all) row.revise({ op: 'exit' });
    process.end = row;
    process.life?.change(row);
    this.descriptors.ended(process, row);
  }

  /** An exec ends the other threads, so it waits until they have done all that the log shows. */
  private replaceThreads(row: Row, process: Shadow): void {
    if (this.running.get(process) === 1) return;
    for (const task of process.tasks) row.need(task.last);
    this.running.set(process, 1);
  }

  private awaitSiblings({ end, tasks }: Shadow): void {
    if (end && tasks.length > 1) for (const task of tasks) end.open().need(task.last);
  }
}

export function findCauses(recording: Recording): void {
  new Analysis(recording).run();
}
