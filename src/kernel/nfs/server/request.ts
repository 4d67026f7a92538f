// One request on the server: the files that it touches, the rights that it has, and its running.

import { type Credentials, isSuperuser } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { FileCaller } from '../../fs/operations.ts';
import type { FileHandle, NfsReply, NfsRequest, Procedure, Procedures } from '../protocol.ts';
import type { Export, ServedFile, ServedFiles } from './files.ts';
import { PROCEDURES } from './procedures.ts';

/** The id -2, as 32 bits. */
export const NOBODY = 2 ** 32 - 2;
const NOBODY_IDS = { real: NOBODY, effective: NOBODY, saved: NOBODY };
const NOBODY_CREDENTIALS: Credentials = { uid: NOBODY_IDS, gid: NOBODY_IDS, groups: [] };

/** These change something, so doing one twice is not the same as doing it once. */
const MODIFYING: ReadonlySet<Procedure> = new Set([
  ...(['setattr', 'write', 'create', 'mkdir', 'symlink'] as const),
  ...(['remove', 'rmdir', 'rename', 'link'] as const),
]);

export const modifies = ({ procedure }: NfsRequest): boolean => MODIFYING.has(procedure);

const changesContents = (request: NfsRequest): boolean =>
  'changes' in request.args ? request.args.changes.size !== undefined : modifies(request);

type Name = Procedures['remove'][0];

function namesIn({ args }: NfsRequest): Name[] {
  if ('from' in args) return [args.from, args.to];
  if ('to' in args) return [args.to];
  return 'directory' in args ? [args] : [];
}

function handlesIn(request: NfsRequest): FileHandle[] {
  const directories = namesIn(request).map(({ directory }) => directory);
  return 'file' in request.args ? [request.args.file, ...directories] : directories;
}

/** The files that a request reads or changes: those of its handles, and those that its names lead to now. */
export function filesOf(files: ServedFiles, request: NfsRequest): ServedFile[] {
  const named = namesIn(request).map(({ directory, name }) => files.named(files.find(directory), name));
  const all = [...handlesIn(request).map((handle) => files.find(handle)), ...named];
  return all.filter((file, index): file is ServedFile => file !== undefined && all.indexOf(file) === index);
}

function callerOf(given: Credentials, { mapsRoot }: Export, assumed: boolean): FileCaller {
  const credentials = mapsRoot && isSuperuser(given) && !assumed ? NOBODY_CREDENTIALS : given;
  return { process: { credentials }, privileged: assumed || isSuperuser(credentials), assumed };
}

/** Turns the request's handles into vnodes, reading the inodes that are not in core, and runs its procedure. */
export function* perform(files: ServedFiles, request: NfsRequest, assumed: boolean): Blocking<NfsReply> {
  const { procedure, args, credentials } = request;
  const given = handlesIn(request).map((handle) => files.find(handle));
  if (!given.every((file) => file !== undefined)) return 'ESTALE';
  if (procedure === 'vacated') return {};
  const [{ exported, vnode }] = given;
  const changed = modifies(request) ? filesOf(files, request) : [];
  if (changed.length > 0 && exported.readOnly && !assumed) return 'EROFS';
  const { fs } = vnode.mount;
  const absent = assumed ? [] : given.filter(({ vnode }) => !vnode.inCore);
  for (const { vnode } of given) fs.hold(vnode);
  for (const { vnode } of absent) yield* vnode.mount.store.readInode(vnode.inode);
  const fileOf = ({ generation }: FileHandle) =>
    given.find((file) => file.handle.generation === generation) as ServedFile;
  const call = { files, fileOf, caller: callerOf(credentials, exported, assumed) };
  const reply = yield* PROCEDURES[procedure](call, args as never) as Blocking<NfsReply>;
  if (changesContents(request)) for (const file of procedure === 'link' ? given.slice(1) : given) file.revision++;
  for (const file of changed) files.forgetIfRemoved(file);
  for (const { vnode } of given) fs.release(vnode);
  return reply;
}
