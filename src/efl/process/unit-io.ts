// Makes the system calls that the read and write statements need.

import type { Blocking } from '../../kernel/common/sleep.ts';
import type { Errno } from '../../kernel/common/syscall.ts';
import { O_CLOEXEC, O_RDWR } from '../../kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../kernel/fs/open.ts';
import type { CallContext } from '../../kernel/subsystems.ts';
import type { IoRequest, IoService } from '../io/calls.ts';
import type { EflJob } from './job.ts';
import { type KernelWork, syscall } from './system-calls.ts';
import { openPath, readBytes, truncateFile, writeBytes } from './transfers.ts';

/** The file loses its name at once, so that it goes with its last descriptor. */
function* openScratchFile(context: CallContext, unit: number): Blocking<number | Errno> {
  const path = `/tmp/fort.${unit}.${context.process.pid}`;
  const fd = yield* openPath(context, path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC);
  if (typeof fd === 'number') yield* syscall(context, 'unlink', { path });
  return fd;
}

function* perform(context: CallContext, request: IoRequest): Blocking<number | Uint8Array | Errno> {
  switch (request.call) {
    case 'open':
      return yield* openScratchFile(context, request.unit);
    case 'read':
      return yield* readBytes(context, request.descriptor, request.count);
    case 'write':
      return yield* writeBytes(context, request.descriptor, request.bytes.slice());
    case 'truncate':
      return yield* truncateFile(context, request.descriptor, request.length);
    case 'seek': {
      const result = yield* syscall(context, 'lseek', { fd: request.descriptor, values: [request.offset] });
      return typeof result === 'string' ? result : 0;
    }
  }
}

/** A call that a signal interrupts is left unanswered, so the statement makes it again. */
export const serveIo = (io: IoService, job: EflJob): KernelWork =>
  function* (context) {
    const result = yield* perform(context, io.request as IoRequest);
    if (result === 'EINTR' || result === 'ERESTART') return result;
    if (typeof result === 'string') {
      job.failedCalls++;
      io.answer(-1, result);
    } else io.answer(result);
    return 0;
  };
