// What the system calls of this folder share.

import type { Blocking } from '../common/sleep.ts';
import { type Errno, syscallDefiner } from '../common/syscall.ts';
import { checkFileLimits, type DescriptorContext } from '../descriptor/calls.ts';
import type { FileObject, OpenFile } from '../descriptor/file.ts';
import type { Structure } from '../malloc/structures.ts';
import type { SignalContext } from '../signal/post.ts';
import { type EventHost, EventQueue } from './queue.ts';

export type EventContext = DescriptorContext & SignalContext & { readonly host: EventHost };
export const eventCall = syscallDefiner<EventContext>();

/** Opens a new object that lives in one `structure`. It gets the descriptor `to`, or else the lowest free one. */
export function* openObject(
  context: EventContext,
  structure: Structure,
  { flags = 0, to = -1 }: { readonly flags?: number; readonly to?: number },
  create: (file: OpenFile, address: number) => FileObject,
): Blocking<number | Errno> {
  const error = to < 0 ? checkFileLimits(context, 1) : undefined;
  if (error) return error;
  const address = yield* structure.allocate();
  const file = yield* context.host.fileTable.falloc(flags);
  file.object = create(file, address);
  return context.process.files.add(file, flags, to);
}

export function queueAt({ process }: EventContext, fd: number, flavor: EventQueue['flavor']): EventQueue | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof EventQueue && object.flavor === flavor) return object;
  return object && flavor === 'epoll' ? 'EINVAL' : 'EBADF';
}

/** The time at which a wait with this timeout ends, if it has one. */
export const deadlineNs = ({ host }: EventContext, durationNs: number | undefined): number | undefined =>
  durationNs === undefined ? undefined : host.machine.clock.nowNs + durationNs;
