// The results that NFS itself changes, in a log that was recorded on a local disk.

import type { Kernel } from '../../kernel/kernel.ts';
import { MAX_V2_BYTES } from '../../kernel/nfs/client/contents.ts';
import { NfsMount } from '../../kernel/nfs/client/mount.ts';
import { isFailure, wordsOf } from './compare.ts';
import { type Difference, isImpossible } from './excuses.ts';

/** Whether the call was refused for a file's size, or shows a size or an offset that such a refusal has kept back. */
function needsLargeFile({ step: { op, args }, recorded, computed, words }: Difference): boolean {
  if (isFailure(computed)) return computed === 'EFBIG';
  const shown = wordsOf(recorded).map(Number);
  if (op.endsWith('stat')) return words.length === 1 && words[0] === 1 && shown[1] > MAX_V2_BYTES;
  return (op === 'lseek' || op === 'read') && (args.offset ?? 0) + shown[0] > MAX_V2_BYTES;
}

/** The change has been made, so the names need no repair. */
export const DONE_TWICE = 'the NFS server had made the change and forgotten it, so the repeated request failed';

export function nfsExcuseFor({ fs }: Kernel, difference: Difference): string | undefined {
  const { step, recorded, computed } = difference;
  const mounts = fs.mountTable.mounts.filter((mount) => mount instanceof NfsMount);
  if (mounts.length === 0 || isFailure(recorded) || isImpossible(difference)) return undefined;
  const name = (step.args.newPath || step.args.path)?.match(/[^/]+/g)?.at(-1);
  if (name && mounts.some(({ connection }) => connection.failedRepeats.get(name) === computed)) return DONE_TWICE;
  if (computed === 'ENOTEMPTY' && mounts.some(({ keptBySillyName }) => keptBySillyName === name))
    return 'over NFS, a removed file that is still in use keeps a .nfs name in its directory';
  if (mounts.some(({ hasRefusedLargeFile }) => hasRefusedLargeFile) && needsLargeFile(difference))
    return 'NFS version 2 has no file of 4 GiB or more';
  return undefined;
}
