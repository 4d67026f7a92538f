// Joins the files of strace -ff, one for each task, into one log.

import { binarySearch } from '../../../../base/binary-search.ts';
import type { Recording, Task } from '../../../order/recording.ts';
import type { Row } from '../../../order/row.ts';
import { RowList } from '../../../order/row-list.ts';
import { createsThread } from '../../../trace/step.ts';

function linkChildren(recording: Recording): void {
  const byPid = new Map(recording.tasks.map((task) => [task.pid, task]));
  const descendsFrom = (task: Task | undefined, ancestor: Task): boolean => {
    for (let at = task; at; at = at.creation?.task) if (at === ancestor) return true;
    return false;
  };
  for (const row of recording.rows()) {
    if (!row.seen || !createsThread(row.seen.op)) continue;
    const known = byPid.get(row.seen.child);
    const child = known && !known.creation && !descendsFrom(row.task, known) ? known : recording.addTask();
    child.pid = row.seen.child;
    row.create(child);
  }
}

/** Each child's rows straight after its creation. A child's clock is moved on to that moment if it is behind. */
function depthFirst(tasks: readonly Task[]): RowList {
  const rows = new RowList();
  const pending = tasks.flatMap((task) => (task.creation ? [] : (task.first ?? []))).reverse();
  for (let row = pending.pop(); row; row = pending.pop()) {
    rows.push(row);
    if (row.next) pending.push(row.next);
    const first = row.child?.first;
    if (!first) continue;
    pending.push(first);
    const behindNs = row.entryNs - first.entryNs;
    for (let later: Row | undefined = first; later && behindNs > 0; later = later.next) later.delay(behindNs);
  }
  return rows;
}

/** `byTime` says that the timestamps are fine enough to order the tasks' calls. */
export function mergeFiles(recording: Recording, byTime: boolean): void {
  linkChildren(recording);
  const rows = depthFirst(recording.tasks);
  if (byTime) rows.sortBy('entryNs');
  for (let index = 0; index < rows.length; index++) recording.place(rows.row(index), index);
  for (const row of rows) {
    // With no -T, all that is known is that a call returned before its task's next one.
    const isLater = (index: number): boolean => !byTime || rows.row(index).entryNs > row.exitNs;
    row.exitIndex = binarySearch(row.index + 1, row.next?.index ?? row.index + 1, isLater);
  }
  recording.ordered = byTime;
  recording.splitsCalls = false;
}
