// Every output of kreplay is written through here: beside its place, then checked, flushed and renamed. So a failure
// leaves the old file whole, and a reader sees either all of the old content or all of the new.

import { randomBytes } from 'node:crypto';
import { createWriteStream, existsSync, lstatSync, rmSync, type Stats, statSync } from 'node:fs';
import { copyFile, mkdir, open, rename, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { InputError } from '../../base/input-error.ts';
import { checkOutput, followLinks, writeError } from './destination.ts';
import { isInput, isOfKind, type OutputKind } from './ownership.ts';
import { createTemporary, OWNER_ONLY, releaseTemporary } from './temporary.ts';

type Piece = string | Uint8Array;
export type OutputContent = Piece | Iterable<Piece> | AsyncIterable<Piece>;

const PERMISSION_BITS = 0o7777;

/** The real paths of the files that have been staged, and neither committed nor discarded. */
const stagedPaths = new Set<string>();

const piecesOf = (content: OutputContent): Iterable<Piece> | AsyncIterable<Piece> =>
  typeof content === 'string' || content instanceof Uint8Array ? [content] : content;

/** Compresses the content if the file's name ends in `.gz`. */
export async function* packedIfGzip(path: string, content: OutputContent): AsyncIterable<Piece> {
  yield* path.endsWith('.gz') ? Readable.from(piecesOf(content)).compose(createGzip()) : piecesOf(content);
}

/** Node's own recursive `mkdir` never returns where a folder that exists refuses new ones with ENOENT, as /proc does. */
async function createFolders(folder: string): Promise<void> {
  if (dirname(folder) !== folder && !existsSync(dirname(folder))) await createFolders(dirname(folder));
  await mkdir(folder).catch((error) => {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw error;
  });
}

/** Creates a folder. Commands call this first, so that they fail before any work is done if it cannot be created. */
export async function prepareFolder(folder: string): Promise<void> {
  await createFolders(folder).catch((error) => Promise.reject(writeError(folder, error)));
}

/** Gives a new file the old one's mode and owner, as far as the host allows, and waits until it is on the disk. */
async function flushLike(path: string, old: Stats | undefined): Promise<void> {
  const file = await open(path, 'r+');
  try {
    if (old) {
      await file.chown(old.uid, old.gid).catch(() => file.chown(-1, old.gid).catch(() => {}));
      await file.chmod(old.mode & PERMISSION_BITS).catch(() => {});
    }
    await file.sync();
  } finally {
    await file.close();
  }
}

/** An output that is being written, perhaps by another process. One of its two functions must be called. */
export interface StagedOutput {
  /** The file to write to. It exists already. */
  readonly path: string;
  /** Puts the file in its place. */
  commit(): Promise<void>;
  /** Removes the file, unless it has been committed. */
  discard(): Promise<void>;
}

/** Starts an output that `writeOutput` cannot write, because its content is made elsewhere. */
export async function stageOutput(path: string, kind: OutputKind): Promise<StagedOutput> {
  const place = checkOutput(path, kind);
  if (place.type === 'stream') return { path, commit: async () => {}, discard: async () => {} };
  await prepareFolder(dirname(place.path));
  let temporary: string;
  try {
    temporary = createTemporary(dirname(place.path), place.old && OWNER_ONLY);
  } catch (error) {
    throw writeError(path, error);
  }
  stagedPaths.add(place.path);
  const discard = (): Promise<void> => {
    stagedPaths.delete(place.path);
    return releaseTemporary(temporary);
  };
  const commit = async (): Promise<void> => {
    try {
      await flushLike(temporary, place.old);
      // Another file may have been put there in the meantime.
      checkOutput(path, kind);
      // A file that is mounted by itself, as in a container, cannot be renamed over.
      await rename(temporary, place.path).catch((error) =>
        error.code === 'EBUSY' ? copyFile(temporary, place.path) : Promise.reject(error),
      );
    } catch (error) {
      throw writeError(path, error);
    } finally {
      await discard();
    }
  };
  return { path: temporary, commit, discard };
}

async function writeToStream(path: string, fd: number | undefined, content: OutputContent): Promise<void> {
  // Opening a descriptor's name again would lose its offset, and fails if it is a socket.
  const standard = fd === 1 ? process.stdout : fd === 2 ? process.stderr : undefined;
  const stream = standard ?? createWriteStream(path, { fd, flags: 'a', autoClose: fd === undefined });
  await pipeline(piecesOf(content), stream, { end: !standard }).catch((error) => {
    // A reader such as `head` may close the pipe when it has seen enough.
    if (error.code !== 'EPIPE') throw error;
  });
}

async function writeToFile(path: string, kind: OutputKind, content: OutputContent): Promise<void> {
  let bytes = 0;
  async function* counted(): AsyncIterable<Piece> {
    for await (const piece of piecesOf(content)) {
      bytes += Buffer.byteLength(piece);
      yield piece;
    }
  }
  const staged = await stageOutput(path, kind);
  try {
    await writeFile(staged.path, counted());
    const { size } = await stat(staged.path);
    if (size !== bytes) throw new InputError(`cannot write ${path}: the disk holds ${size} of its ${bytes} bytes`);
  } catch (error) {
    await staged.discard();
    throw error;
  }
  await staged.commit();
}

/**
 * Writes a file, and the folders above it. It replaces only an empty file or one of the same kind, never an input, and
 * keeps that file's mode. It writes through a symbolic link, and straight to a pipe or a device.
 */
export async function writeOutput(path: string, kind: OutputKind, content: OutputContent): Promise<void> {
  const place = checkOutput(path, kind);
  try {
    await (place.type === 'stream' ? writeToStream(path, place.fd, content) : writeToFile(path, kind, content));
  } catch (error) {
    throw writeError(path, error);
  }
}

/**
 * Writes an output that took long to make. If that fails, it is saved under a new name beside its place, or else in the
 * folder for temporary files, and the error says where.
 */
export async function writeOrRescue(path: string, kind: OutputKind, makeContent: () => OutputContent): Promise<void> {
  try {
    await writeOutput(path, kind, makeContent());
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const name = `kreplay-rescued-${randomBytes(4).toString('hex')}-${basename(path)}`;
    const folders = path.startsWith('/dev/') ? [tmpdir()] : [dirname(path), tmpdir()];
    for (const other of folders.map((folder) => join(folder, name))) {
      const failure = await writeOutput(other, kind, makeContent()).catch((cause) => cause);
      if (!failure) throw new InputError(`${error.message} (the new one is saved as ${other})`);
    }
    throw error;
  }
}

/** Removes a file of this kind. A link is the user's own, and an output that is staged is about to be replaced. */
export function removeOutput(path: string, kind: OutputKind): void {
  try {
    if (!lstatSync(path, { throwIfNoEntry: false })?.isFile() || stagedPaths.has(followLinks(path))) return;
    if (!isInput(path) && isOfKind(path, kind)) rmSync(path, { force: true });
  } catch (error) {
    // A file that cannot be read is not known to be kreplay's, and another command may have removed it already.
    if ((error as NodeJS.ErrnoException).syscall !== 'open') throw writeError(path, error);
  }
}
