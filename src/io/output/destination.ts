// Works out where the output for a path goes, and refuses a path at which a file would be lost.

import {
  accessSync,
  constants,
  existsSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { InputError, quote } from '../../base/input-error.ts';
import { isInput, isOfKind, type OutputKind } from './ownership.ts';

export type OutputDestination =
  /** A regular file, which is replaced whole. `path` has no symbolic links left in it. */
  | { readonly type: 'file'; readonly path: string; readonly old?: Stats }
  /** A pipe, a device or an open descriptor, which is written to directly. */
  | { readonly type: 'stream'; readonly fd?: number };

/** Matches the names of this process's own descriptors, to which /dev/stdout is a link. */
const DESCRIPTOR = new RegExp(`^(?:/dev|/proc/${process.pid})/fd/(\\d+)$`);
const ANY_WRITE_PERMISSION = 0o222;

/** The kind of output that each file has been checked for, by its real path. */
const claims = new Map<string, OutputKind>();

/** Says why a write failed. The end of Node's message is left out, since it names a call and a temporary file. */
export const causeOf = ({ code, message }: NodeJS.ErrnoException): string =>
  code === 'ENOSPC' || code === 'EDQUOT'
    ? 'the disk is full; make room, and run the same command again'
    : message.split(', ')[0];

/** Turns an error of the host into one for the user. Any other error is returned as it is. */
export const writeError = (path: string, error: unknown): unknown =>
  'syscall' in Object(error) ? new InputError(`cannot write ${path}: ${causeOf(error as Error)}`) : error;

/** Resolves the links in a folder's path, whose last parts need not exist yet. */
function realFolder(folder: string): string {
  const isMissing = !existsSync(folder) && dirname(folder) !== folder;
  return isMissing ? join(realFolder(dirname(folder)), basename(folder)) : realpathSync.native(folder);
}

/** Follows symbolic links, even to a file that does not exist yet. It stops at the name of a descriptor. */
export function followLinks(path: string): string {
  const real = join(realFolder(dirname(path)), basename(path));
  if (DESCRIPTOR.test(real) || !lstatSync(real, { throwIfNoEntry: false })?.isSymbolicLink()) return real;
  const target = readlinkSync(real);
  // `join` would cancel a `..` against the name before it, which may itself be a link.
  return followLinks(isAbsolute(target) ? target : `${dirname(real)}/${target}`);
}

function checkFolderAbove(path: string): void {
  const folder = dirname(path);
  if (existsSync(folder)) accessSync(`${folder}/`, constants.W_OK);
  else if (folder !== path) checkFolderAbove(folder);
}

function findDestination(path: string, kind: OutputKind): OutputDestination {
  // This comes first because it fails on a loop of links.
  const old = statSync(path, { throwIfNoEntry: false });
  if (/^$|\/$/.test(path) || old?.isDirectory())
    throw new InputError(`cannot write ${quote(path)}: it is not the name of an ordinary file`);
  const real = followLinks(path);
  const fd = DESCRIPTOR.exec(real)?.[1];
  const refusal = (reason: string) =>
    new InputError(`will not replace ${path}: ${reason}; move it away, or write to another place`);
  if (old?.isFile() && isInput(path)) throw refusal('it is an input of this command');
  if (old && (fd !== undefined || !old.isFile())) return { type: 'stream', fd: fd === undefined ? fd : Number(fd) };
  if (old && old.size > 0 && !isOfKind(real, kind)) throw refusal(`it is not ${kind.description}`);
  // A rename would replace even a file that was made read-only.
  if (old && !(old.mode & ANY_WRITE_PERMISSION)) accessSync(real, constants.W_OK);
  checkFolderAbove(real);
  if ((claims.get(real) ?? kind) !== kind)
    throw new InputError(`cannot write ${path}: another output of this command goes there too`);
  claims.set(real, kind);
  return { type: 'file', path: real, old };
}

/**
 * Throws an InputError unless an output of this kind may be written to `path`. It changes no file. Writing checks
 * again, but a command calls this first, so that it fails before the work is done.
 */
export function checkOutput(path: string, kind: OutputKind): OutputDestination {
  try {
    return findDestination(path, kind);
  } catch (error) {
    throw writeError(path, error);
  }
}
