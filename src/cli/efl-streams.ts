// The command's own standard input and output, as an EFL program's. They are synchronous, since the kernel cannot wait.

import { readSync, writeSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';
import type { StandardStreams } from '../efl/process/standard-streams.ts';

const READ_BYTES = 64 * KIB;
const RETRY_MS = 2;

/** Another process that shares the descriptor may have made it non-blocking. */
function untilReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

export const HOST_STREAMS: StandardStreams = {
  read() {
    const bytes = Buffer.allocUnsafe(READ_BYTES);
    try {
      return bytes.subarray(
        0,
        untilReady(() => readSync(0, bytes)),
      );
    } catch (error) {
      throw new InputError(`cannot read the input: ${(error as Error).message}`);
    }
  },

  write(descriptor, bytes) {
    try {
      for (let done = 0; done < bytes.length; ) done += untilReady(() => writeSync(descriptor, bytes, done));
      return undefined;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'EPIPE' || code === 'ECONNRESET') return 'EPIPE';
      throw new InputError(`cannot write the output: ${message}`);
    }
  },
};
