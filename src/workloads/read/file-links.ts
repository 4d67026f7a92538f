// Decides which numbered files are one run of `strace -ff`. Logs that were merely given numbers or dates stay apart.

import { binarySearch } from '../../base/binary-search.ts';
import { groupBy } from '../../base/group-by.ts';
import { MS } from '../../base/units.ts';
import { type FileClues, findFileClues } from './file-clues.ts';
import type { PerProcessFile } from './formats/format.ts';
import { PrefixParser } from './formats/strace/prefix.ts';

/** strace attaches to the threads of a process within this time, and one that is idle has no later line. */
const ATTACHING_NS = 250 * MS;

/** Disjoint sets of files. */
class Links {
  private readonly parents = new Map<FileClues, FileClues>();

  rootOf(file: FileClues): FileClues {
    let root = file;
    for (let parent = this.parents.get(root); parent; parent = this.parents.get(root)) root = parent;
    if (root !== file) this.parents.set(file, root);
    return root;
  }

  join(a: FileClues, b: FileClues | undefined): void {
    if (b && this.rootOf(a) !== this.rootOf(b)) this.parents.set(this.rootOf(a), this.rootOf(b));
  }
}

/** The last of `files` whose number is below that of `file`. */
function before(files: readonly FileClues[], file: FileClues): FileClues | undefined {
  return files[binarySearch(0, files.length, (at) => files[at].id >= file.id) - 1];
}

/** Joins each file to those that it forked. Returns the files that nobody forked. */
function linkForks(files: readonly FileClues[], byId: ReadonlyMap<number, FileClues>, links: Links): FileClues[] {
  const forked = new Set<FileClues>();
  const link = (parent: FileClues | undefined, child: FileClues | undefined): void => {
    if (!parent || !child || parent === child) return;
    links.join(child, parent);
    forked.add(child);
  };
  const allChildren = new Set(files.flatMap(({ children }) => [...children]));
  const makers = files.filter(({ makesNamespace }) => makesNamespace);
  for (const file of files) {
    for (const pid of file.children)
      if ((byId.get(pid)?.ownPid ?? pid) === pid || file.makesNamespace) link(file, byId.get(pid));
    // In a pid namespace, a fork returns the pid that the child gives as its own, and not the number of its file.
    const isInner =
      file.ownPid === undefined ? !file.beginsWithExec : file.ownPid !== file.id && allChildren.has(file.ownPid);
    if (isInner && !allChildren.has(file.id)) link(before(makers, file), file);
  }
  return files.filter((file) => !forked.has(file));
}

/** Each of them shows a whole process to its end, so they are not two threads of one. */
const endTwoProcesses = (a: FileClues, b: FileClues): boolean =>
  a.exitCall === 'exit_group' && b.exitCall === 'exit_group';

/** A file that begins while another is being written was traced with it. */
function linkByTime(files: readonly FileClues[], strays: ReadonlySet<FileClues>, links: Links): void {
  const endOf = ({ hasEnded, hasWholeSeconds, toNs }: FileClues): number =>
    toNs + (hasEnded ? 0 : hasWholeSeconds ? 1 : ATTACHING_NS);
  let longest: FileClues | undefined;
  for (const file of files.filter(({ toNs }) => !Number.isNaN(toNs)).sort((a, b) => a.fromNs - b.fromNs)) {
    // Logs of different days may have the same times of day.
    const mayBeOtherDay = longest && file.hasTimeOfDay && endTwoProcesses(file, longest);
    if (longest && strays.has(file) && file.fromNs < endOf(longest) && !mayBeOtherDay) links.join(file, longest);
    if (!longest || endOf(file) > endOf(longest)) longest = file;
  }
}

/** Without a clock, threads show themselves by their private futexes. One that waits on its own has some sibling. */
function linkByFutexes(strays: readonly FileClues[], links: Links): void {
  const users = new Map<string, FileClues>();
  const join = (file: FileClues, other: FileClues | undefined): void => {
    if (other && !endTwoProcesses(file, other)) links.join(file, other);
  };
  for (const [at, file] of strays.entries()) {
    for (const address of file.privateFutexes) {
      join(file, users.get(address));
      users.set(address, file);
    }
    if (file.waitsForThread) join(file, strays[at - 1] ?? strays[at + 1]);
  }
}

/** The files that have been joined to some other. */
function linkedFiles(files: readonly FileClues[], links: Links): FileClues[] {
  const sets = groupBy(files, (file) => `${links.rootOf(file).id}`);
  return sets.flatMap((set) => (set.length > 1 ? set : [])).sort((a, b) => a.id - b.id);
}

/** Without a fine clock, a thread's file may name no other. Pids rise, so its process is the one before it. */
function linkByOrder(files: readonly FileClues[], strays: readonly FileClues[], links: Links): void {
  const linked = linkedFiles(files, links);
  const isLinked = new Set(linked);
  const programs = files.filter(({ beginsProgram }) => beginsProgram);
  for (const file of strays) {
    if (file.beginsProgram || !(Number.isNaN(file.toNs) || file.hasWholeSeconds)) continue;
    const program = before(programs, file);
    // The filter that hides this program's exit has also hidden the calls that made its threads.
    if (program && !program.exitCall && program.children.size === 0) links.join(file, program);
    else if (file.exitCall === 'exit' || !file.hasCalls) links.join(file, before(files, file));
    else if (!isLinked.has(file)) links.join(file, before(linked, file));
  }
}

/** `files` are in the order of their numbers. Returns the indexes of the files of each set. */
export async function linkFiles(files: readonly PerProcessFile[]): Promise<number[][]> {
  const all: FileClues[] = [];
  const clock = new PrefixParser();
  for (const file of files) all.push(await findFileClues(file, clock));
  const members = all.filter(({ mayBeMember, id }, at) => mayBeMember && id !== all[at - 1]?.id);
  const byId = new Map(members.map((file) => [file.id, file]));
  const links = new Links();

  // Files that are numbered 1, 2, 3 and so on are counted runs, unless forks show otherwise.
  const isCount = members.every(({ id }, at) => id === members[0].id + at) && members[0]?.id <= 1;
  // A stray begins in the middle of its thread: strace attached to it, or its fork is hidden or in a missing file.
  const strays = linkForks(members, byId, links).filter((file) => !file.beginsWithExec && !isCount);
  for (const file of isCount ? [] : members)
    for (const pid of file.named)
      if (pid > 1 && (byId.get(pid)?.ownPid ?? pid) === pid) links.join(file, byId.get(pid));
  linkByTime(members, new Set(strays), links);
  linkByFutexes(
    strays.filter(({ toNs }) => Number.isNaN(toNs)),
    links,
  );
  linkByOrder(members, strays, links);

  // A filter may leave a thread's file empty.
  const inSets = linkedFiles(members, links);
  const hosts = inSets.length > 0 ? inSets : members;
  for (const file of all) if (file.isEmpty && !isCount) links.join(file, before(hosts, file) ?? hosts[0]);
  const places = new Map(all.map((file, at) => [file, at]));
  return groupBy([...all.keys()], (at) => `${places.get(links.rootOf(all[at]))}`);
}
