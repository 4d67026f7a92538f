// The image of its memory that a process leaves when certain signals kill it.

import { DUMPS_CORE, sigmask } from '../common/signals.ts';
import type { Blocking } from '../common/sleep.ts';
import { O_WRONLY } from '../descriptor/file.ts';
import { O_CREAT, setFileSize, vnOpen } from '../fs/open.ts';
import { awaited } from '../fs/outcome.ts';
import type { Vnode } from '../fs/vnode.ts';
import { DATA_BASE } from '../vm/layout.ts';
import type { MapEntry } from '../vm/map.ts';
import type { VmSpace } from '../vm/space.ts';
import type { Vm } from '../vm/vm.ts';
import type { ExitContext } from './fork.ts';

/** A command's name is cut to this length in the name of its image. */
const MAXCOMLEN = 16;
const CORE_MODE = 0o644;

/** The number of an entry's pages that are in memory or in swap. */
function usedPages({ pages }: Vm, { object, start, end, shift }: MapEntry): number {
  const used = new Set<number>();
  for (let each = object; each; each = each.backing)
    pages.table.forEach(each.pages, start + shift, end + shift, (page) => {
      if (pages.exists(page)) used.add(pages.table.pageOf(page));
    });
  return used.size;
}

/** The pages of the data, the heap and the stack. Where the layout is not known, the pages in use stand for them. */
function imagePages(vm: Vm, { map, heap }: VmSpace): number {
  const isKnown = map.entries.every(({ role }) => role !== 'unknown');
  const dataStart = isKnown ? DATA_BASE : (heap?.start ?? 0);
  let pages = heap ? Math.max(0, Math.ceil(heap.end / vm.pageSize) - Math.ceil(dataStart / vm.pageSize)) : 0;
  for (const entry of map.entries) {
    if (entry.role === 'stack') pages += entry.end - entry.start;
    else if (entry.role === 'unknown') pages += usedPages(vm, entry);
  }
  return pages;
}

/** Only a plain file with one name is overwritten. Returns whether all of the image went into it. */
function* writeImage(context: ExitContext, vnode: Vnode, size: number): Blocking<boolean> {
  const { operations } = vnode;
  const attributes = yield* awaited(operations.getattr(vnode, context));
  if (typeof attributes === 'string' || vnode.kind !== 'file' || attributes.links !== 1) return false;
  if (yield* setFileSize(context, vnode, 0)) return false;
  const io = { caller: context, size, position: { offset: 0 }, appends: false, waits: false };
  const written = yield* operations.write(vnode, io);
  const error = yield* operations.drain?.(vnode, context) ?? awaited(0);
  operations.close?.(vnode);
  return written === size && !error;
}

/** Writes COMMAND.core if the signal that killed the process asks for it, and notes that in the exit status. */
export function* coredump(caller: ExitContext): Blocking<void> {
  const { host, process } = caller;
  const { exitStatus, coreRule } = process;
  if (exitStatus?.how !== 'killed' || !(sigmask(exitStatus.code) & DUMPS_CORE) || coreRule === 'never') return;
  const size = host.machine.profile.userAreaBytes + imagePages(host.vm, process.space) * host.vm.pageSize;
  const { uid, gid } = process.credentials;
  const isSetId = uid.saved !== uid.real || gid.saved !== gid.real;
  if (coreRule === 'limit' && (isSetId || size >= process.limits.core.soft)) return;

  const context = coreRule === 'always' ? caller.asSuperuser() : caller;
  const name = `${process.command.slice(0, MAXCOMLEN)}.core`;
  const path = coreRule === 'always' ? `/${name}` : name;
  const vnode = yield* vnOpen(context, { path, flags: O_CREAT | O_WRONLY, mode: CORE_MODE, size: 0, to: -1 });
  if (typeof vnode === 'string') return;
  if (yield* writeImage(context, vnode, size)) process.exitStatus = { ...exitStatus, core: true };
  host.fs.release(vnode);
}
