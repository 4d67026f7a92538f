// One request on the server: the files that it touches, the rights that it has, and its running.

import { type Credentials, isSuperuser } from '../../common/credentials.ts';
import type { Blocking } from '../../common/sleep.ts';
import type { FileCaller } from '../../fs/operations.ts';
import { Access } from '../../fs/vnode.ts';
import { type NfsHandle, type NfsProcedure, type NfsReply, type NfsRequest, namesIn } from '../protocol.ts';
import type { ServedFile, ServedFiles } from './files.ts';
import { PROCEDURES } from './procedures.ts';

/** What /etc/exports says of one client. */
export interface ExportOptions {
  /** The client's superuser is nobody on the server. */
  readonly mapsRoot?: boolean;
  readonly readOnly?: boolean;
}

/** The id -2, as 32 bits. */
const NOBODY = 2 ** 32 - 2;
const NOBODY_IDS = { real: NOBODY, effective: NOBODY, saved: NOBODY };
const NOBODY_CREDENTIALS: Credentials = { uid: NOBODY_IDS, gid: NOBODY_IDS, groups: [] };

/** These change something, so doing one twice is not the same as doing it once. */
const MODIFYING: ReadonlySet<NfsProcedure> = new Set([
  ...(['setattr', 'write', 'create', 'mkdir', 'symlink'] as const),
  ...(['remove', 'rmdir', 'rename', 'link'] as const),
]);

export const modifies = ({ procedure }: NfsRequest): boolean => MODIFYING.has(procedure);

function handlesIn(request: NfsRequest): NfsHandle[] {
  const directories = namesIn(request).map(({ directory }) => directory);
  return 'file' in request.args ? [request.args.file, ...directories] : directories;
}

/** The files that a request reads or changes: those of its handles, and those that its names lead to now. */
export function filesOf(files: ServedFiles, request: NfsRequest): ServedFile[] {
  const named = namesIn(request).map(({ directory, name }) => files.named(files.find(directory), name));
  const all = [...handlesIn(request).map((handle) => files.find(handle)), ...named];
  return all.filter((file, index): file is ServedFile => file !== undefined && all.indexOf(file) === index);
}

function callerOf(given: Credentials, client: ExportOptions | 'assumed'): FileCaller {
  if (client === 'assumed') return { process: { credentials: given }, privileged: true, assumed: true };
  const credentials = client.mapsRoot && isSuperuser(given) ? NOBODY_CREDENTIALS : given;
  return { process: { credentials }, privileged: isSuperuser(credentials) };
}

const needsWriting = (request: NfsRequest): boolean =>
  modifies(request) || ('rights' in request.args && (request.args.rights & Access.Write) !== 0);

/** Turns the request's handles into vnodes, reading the inodes that are not in core, and runs its procedure. */
export function* perform(
  files: ServedFiles,
  request: NfsRequest,
  client: ExportOptions | 'assumed',
): Blocking<NfsReply> {
  const assumed = client === 'assumed';
  const { procedure, args, credentials } = request;
  const given = handlesIn(request).map((handle) => files.find(handle));
  if (!given.every((file) => file !== undefined)) return 'ESTALE';
  if (procedure === 'vacated') return {};
  if (!assumed && client.readOnly && needsWriting(request)) return 'EROFS';
  const changed = modifies(request) ? filesOf(files, request) : [];
  const { fs } = given[0].vnode.mount;
  const absent = assumed ? [] : given.filter(({ vnode }) => !vnode.inCore);
  for (const { vnode } of given) fs.hold(vnode);
  for (const { vnode } of absent) yield* vnode.mount.store.readInode(vnode.inode);
  const fileOf = ({ generation }: NfsHandle) =>
    given.find((file) => file.handle.generation === generation) as ServedFile;
  const call = { files, fileOf, caller: callerOf(credentials, client) };
  const reply = yield* PROCEDURES[procedure](call, args as never) as Blocking<NfsReply>;
  if (modifies(request) && typeof reply !== 'string')
    for (const { directory } of namesIn(request)) fileOf(directory).noteModified(call.caller);
  // A directory that has moved has a new `..`.
  if ('from' in args && typeof reply !== 'string')
    for (const file of changed) if (file.vnode.kind === 'directory' && !given.includes(file)) file.revision++;
  for (const file of changed) files.forgetIfRemoved(file);
  for (const { vnode } of given) fs.release(vnode);
  return reply;
}
