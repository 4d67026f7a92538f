// What the recorded result of a call shows about its paths. The importer learns the initial files from this, and
// replay/conformance uses it to bring the kernel's files back into line with the log.

import { O_CREAT, O_DIRECTORY, O_EXCL, O_NOFOLLOW } from '../../kernel/fs/open.ts';
import { RENAME_NOREPLACE } from '../../kernel/fs/tree.ts';
import { DOUBT } from './doubts.ts';
import { errorOf, type StepSpec } from './step.ts';

/** The kernel's directory for programs and sockets whose real names are not followed. */
export const ELSEWHERE = '/(elsewhere)';

export interface PathEvidence {
  readonly path: string;
  /** What the call needs of the last name in order to succeed. */
  readonly needs: 'present' | 'absent' | 'either';
  /** Whether the call follows a symbolic link at the end of the path. */
  readonly follows: boolean;
  /** Whether the last name existed before the call. It is undefined if the result does not tell. */
  readonly existed: boolean | undefined;
  /** The result shows the last name to be a directory. */
  readonly isDirectory: boolean;
}

const TAKES_OPEN_FLAGS = /^(?:open|stat|chown|utimes)$/;
const ON_DIRECTORY = /^(?:chdir|chroot|rmdir|mount)$/;
const ON_THE_LINK_ITSELF = /^(?:readlink|unlink|rmdir|rename|link)$/;
/** A call only gives these after it has found its last name. */
const FOUND_ERRORS = /^(?:EEXIST|EISDIR|ENOTEMPTY|EADDRINUSE)$/;

/** Returns the evidence for each path that a call looks up, in order. The first path of a symlink is only text. */
export function pathEvidence(step: StepSpec): PathEvidence[] {
  const { op, path, newPath, flags = 0, doubts = 0 } = step;
  const error = errorOf(step);
  const openFlags = TAKES_OPEN_FLAGS.test(op) ? flags : 0;
  const hasTwoPaths = op === 'rename' || op === 'link';
  // With two paths, ENOENT may be about either. With an exec, it may be about the program's interpreter.
  const provesAbsence = error === 'ENOENT' && !hasTwoPaths && !(doubts & DOUBT.LINUX);
  const provesPresence = error !== undefined && (FOUND_ERRORS.test(error) || (op === 'readlink' && error === 'EINVAL'));

  const evidence = (text: string, needs: PathEvidence['needs']): PathEvidence => {
    const afterSuccess = needs === 'either' ? undefined : needs === 'present';
    const afterFailure = provesPresence ? true : provesAbsence && needs === 'present' ? false : undefined;
    const needsDirectory = ON_DIRECTORY.test(op) || (openFlags & O_DIRECTORY) !== 0;
    return {
      path: text,
      needs,
      follows: needs !== 'absent' && !(openFlags & O_NOFOLLOW) && !ON_THE_LINK_ITSELF.test(op),
      existed: error ? afterFailure : afterSuccess,
      isDirectory: error === 'EISDIR' ? !hasTwoPaths || text === newPath : needsDirectory && (!error || provesPresence),
    };
  };

  if (op === 'symlink') return [evidence(newPath ?? '', 'absent')];
  if (op === 'mount' && newPath && step.what !== 'nfs')
    return [...(step.what === 'union' ? newPath.split('|') : [newPath]), path ?? ''].map((each) =>
      evidence(each, 'present'),
    );
  if (hasTwoPaths)
    return [
      evidence(path ?? '', 'present'),
      evidence(newPath ?? '', op === 'link' || flags & RENAME_NOREPLACE ? 'absent' : 'either'),
    ];
  if (op === 'mkdir' || op === 'mknod' || op === 'mkfifo' || op === 'bind' || op === 'undelete')
    return [evidence(path ?? '', 'absent')];
  if (openFlags & O_CREAT) return [evidence(path ?? '', openFlags & O_EXCL ? 'absent' : 'either')];
  return [evidence(path ?? '', 'present')];
}
