// Notices when a tracer has had no room for its log. Tracers go on after a write fails, and exit as if all were well.

import { appendFileSync, statfsSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';

const POLL_MS = 10;
/** File systems refuse writes shortly before their count of free blocks reaches zero. */
const MIN_FREE_BLOCKS = 2;
const PROBE_BYTES = 4 * KIB;

function isFull(folder: string): boolean {
  try {
    const { blocks, bfree, bavail } = statfsSync(folder);
    return blocks > 0 && (process.getuid?.() === 0 ? bfree : bavail) < MIN_FREE_BLOCKS;
  } catch {
    return false;
  }
}

/** Unlike a count of free blocks, this also finds a quota, and a limit on the size of files. */
function canGrow(log: string): boolean {
  const { size } = statSync(log);
  try {
    appendFileSync(log, Buffer.alloc(PROBE_BYTES));
    return true;
  } catch {
    return false;
  } finally {
    truncateSync(log, size);
  }
}

/**
 * Calls `writeLog`, and throws if the log may have lost lines. The disk is watched meanwhile, because a command that
 * fills it often removes its files again, which leaves a gap in the log that no reader can see.
 */
export async function withRoomFor<T>(log: string, writeLog: () => Promise<T>): Promise<T> {
  let wasFull = false;
  const timer = setInterval(() => {
    wasFull ||= isFull(dirname(log));
  }, POLL_MS);
  const result = await writeLog().finally(() => clearInterval(timer));
  if (!wasFull && canGrow(log)) return result;
  throw new InputError(
    `the recording was not kept: the tracer ran out of room in ${dirname(dirname(log))}, so its log is not whole; make room, raise ulimit -f, or set TMPDIR to another folder`,
  );
}
