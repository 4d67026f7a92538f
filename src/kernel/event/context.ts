// What the system calls of this folder share.

import { type Errno, syscallDefiner } from '../common/syscall.ts';
import type { DescriptorContext } from '../descriptor/calls.ts';
import type { SignalContext } from '../signal/post.ts';
import { type EventHost, EventQueue } from './queue.ts';

export type EventContext = DescriptorContext & SignalContext & { readonly host: EventHost };
export const eventCall = syscallDefiner<EventContext>();

export function queueAt({ process }: EventContext, fd: number, flavor: EventQueue['flavor']): EventQueue | Errno {
  const object = process.files.get(fd)?.file.object;
  if (object instanceof EventQueue && object.flavor === flavor) return object;
  return object && flavor === 'epoll' ? 'EINVAL' : 'EBADF';
}

/** The time at which a wait with this timeout ends, if it has one. */
export const deadlineNs = ({ host }: EventContext, durationNs: number | undefined): number | undefined =>
  durationNs === undefined ? undefined : host.machine.clock.nowNs + durationNs;
