import { fsCall } from './namei.ts';
import type { Directory, DirectoryEntry, Vnode } from './vnode.ts';

/** The name at which each directory was last found. This only saves kreplay a search. */
const latestNames = new WeakMap<Vnode, string>();

/** The name under which a directory is listed in its parent. A directory that has been removed has none. */
function nameIn(parent: Vnode, child: Vnode): string | undefined {
  const { entries } = parent.directory as Directory;
  const isChild = (entry: DirectoryEntry | undefined): boolean =>
    entry?.vnode === child || entry?.vnode?.directory?.mounted === child;
  if (!isChild(entries.get(latestNames.get(child) ?? ''))) {
    const [name] = [...entries].find(([, entry]) => isChild(entry)) ?? [];
    if (name === undefined) return undefined;
    latestNames.set(child, name);
  }
  return latestNames.get(child);
}

export const getcwdCalls = {
  /** Returns the length of the working directory's path, counting the null that ends it, as Linux's call does. */
  getcwd: fsCall({}, ({ host, process }) => {
    let length = 0;
    for (let child = process.cwd; child?.directory?.parent; child = child.directory.parent) {
      const name = nameIn(child.directory.parent, child);
      if (name === undefined) return 'ENOENT';
      host.cpu.work(host.machine.profile.prices.lookupNs);
      length += 1 + name.length;
    }
    return host.cpu.copy(Math.max(1, length) + 1);
  }),
};
