// Process accounting: a record that is appended to a file at each exit.

import { LruNode } from '../common/lru.ts';
import type { Blocking } from '../common/sleep.ts';
import { arg, type Errno, optional } from '../common/syscall.ts';
import { awaited } from '../fs/outcome.ts';
import { Access } from '../fs/vnode.ts';
import type { Namespace } from '../proc/process.ts';
import { holdPlainFile } from './executable.ts';
import { type ExitContext, type LifecycleHost, lifecycleCall } from './fork.ts';

/** The size of 4.4BSD's struct acct. */
export const RECORD_BYTES = 40;
/** Accounting stops when this share of its file system is all that users have left, and goes on above the second. */
const SUSPEND_AT = 0.02;
const RESUME_ABOVE = 0.04;

/** Ends a namespace's accounting, if it has any. */
export function stopAccounting({ accounting, fs }: LifecycleHost, namespace: Namespace): void {
  const file = accounting.get(namespace);
  if (!file) return;
  const { vnode } = file;
  accounting.delete(namespace);
  fs.openFiles.remove(file);
  vnode.operations.close?.(vnode);
  fs.release(vnode);
}

/** Appends an exiting process's record, unless there is too little room. Nobody is told if the write fails. */
export function* accountForExit(exiting: ExitContext): Blocking<void> {
  const { host, process } = exiting;
  const file = host.accounting.get(process.namespace);
  if (!file) return;
  const caller = exiting.asSuperuser();
  // Another process may end the accounting while this one sleeps.
  const vnode = host.fs.hold(file.vnode);
  const space = yield* awaited(vnode.operations.statfs(vnode, caller));
  if (typeof space !== 'string')
    file.isSuspended =
      space.freeBytes - space.reservedBytes <= space.totalBytes * (file.isSuspended ? RESUME_ABOVE : SUSPEND_AT);
  const io = { caller, size: RECORD_BYTES, position: { offset: 0 }, appends: true, waits: false };
  if (!file.isSuspended && file.listed) yield* vnode.operations.write(vnode, io);
  host.fs.release(vnode);
}

export const accountingCalls = {
  /** Starts accounting to a file that exists, in place of any earlier one. Without a path, it ends accounting. */
  acct: lifecycleCall({ path: optional(arg.text, '') }, function* (context, { path }): Blocking<0 | Errno> {
    const { host, process, privileged } = context;
    if (!privileged) return 'EPERM';
    const vnode = path ? yield* holdPlainFile(context, path, Access.Write) : undefined;
    if (typeof vnode === 'string') return vnode;
    stopAccounting(host, process.namespace);
    if (!vnode) return 0;
    const revoke = (): void => stopAccounting(host, process.namespace);
    const file = Object.assign(new LruNode(), { vnode, writable: true, isSuspended: false, revoke });
    host.accounting.set(process.namespace, file);
    host.fs.openFiles.touch(file);
    return 0;
  }),
};
