// The portal file system, which mounts a process on a directory. An open sends the rest of its path to that daemon over
// a new connection, and gets the descriptor that the daemon passes back.

import { NGROUPS } from '../common/credentials.ts';
import type { Blocking } from '../common/sleep.ts';
import type { Errno } from '../common/syscall.ts';
import { MSG_WAITALL, type OpenFile } from '../descriptor/file.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import type { Component, NameUse } from '../fs/operations.ts';
import type { Vnode } from '../fs/vnode.ts';
import { createSocket } from '../ipc/calls.ts';
import { connectLocally } from '../ipc/connections.ts';
import { StreamSocket } from '../ipc/stream.ts';
import { MSG_NOSIGNAL, transferFor } from '../ipc/transfer.ts';
import { allowsAccessOf, type PseudoContext, PseudoMount, PseudoVnode, ROOT_NUMBER } from './pseudo-vnode.ts';

/** A request begins with a portal_cred: the flags of the open, the user, the number of groups, and the groups. */
const CREDENTIAL_BYTES = 4 * (3 + NGROUPS);
/** The answer is an error number. */
const ANSWER_BYTES = 4;

/** Sends a request, and returns the first file of the answer with a reference to it. */
function* ask(file: OpenFile, daemon: StreamSocket, path: string): Blocking<OpenFile | Errno> {
  const socket = file.object as StreamSocket;
  if (daemon.file?.closed || !connectLocally(socket, daemon, undefined)) return 'ECONNREFUSED';
  const request = transferFor(file, { size: CREDENTIAL_BYTES + path.length + 1, flags: MSG_NOSIGNAL });
  const sent = yield* socket.write({ ...request, inKernel: true });
  if (typeof sent === 'string') return sent === 'EPIPE' ? 'ECONNRESET' : sent;

  let passed: OpenFile | undefined;
  const takeFiles = ([first]: readonly OpenFile[]): void => {
    passed = first;
    if (first) first.references++;
  };
  const answer = transferFor(file, { size: ANSWER_BYTES, flags: MSG_WAITALL });
  const received = yield* socket.read({ ...answer, inKernel: true, takeFiles });
  return passed ?? (typeof received === 'string' ? received : received === 0 ? 'ECONNRESET' : 'ECONNREFUSED');
}

/** The root, or a path below it. Every name exists there, and `.` and `..` are part of the path like any other. */
class PortalVnode extends PseudoVnode {
  constructor(
    mount: PseudoMount,
    private readonly daemon: StreamSocket,
    private readonly context: PseudoContext,
    private readonly path: string,
    isDirectory: boolean,
  ) {
    super(mount, isDirectory ? 'directory' : 'file', isDirectory ? 0o777 : 0o666, ROOT_NUMBER + path.length);
    this.nodeBytes += path.length + 1;
  }

  override lookUp({ text }: Component, use: NameUse): Vnode {
    if (text === '.' && !this.path) return this;
    const path = this.path ? `${this.path}/${text}` : text;
    const vnode = new PortalVnode(this.mount, this.daemon, this.context, path, use === 'directory');
    // 4.4BSD takes the whole rest of the path at once, so only its end has a vnode in core.
    if (use !== 'directory') this.mount.host.fs.touch(vnode);
    return vnode;
  }

  override *open(opening: OpenFile): Blocking<OpenFile | undefined | Errno> {
    if (!this.path) return undefined;
    const connection = yield* createSocket(this.context, 'unix', { flags: 0, size: 0 });
    connection.references++;
    const passed = yield* ask(connection, this.daemon, this.path);
    connection.release();
    if (typeof passed === 'string') return passed;
    if (!allowsAccessOf(passed, opening)) {
      passed.release();
      return 'EACCES';
    }
    // The new descriptor takes over this reference before anything else can run.
    passed.references--;
    return passed;
  }
}

/** The value is the descriptor of the stream socket, in the UNIX domain, on which the daemon listens. */
export const portalKind: MountKind<PseudoContext> = (context, { newPath, size, values, options }) => {
  const { host, process } = context;
  if (newPath || size !== 0 || values.length !== 1 || options) return 'EINVAL';
  const daemon = process.files.get(values[0])?.file.object;
  if (daemon?.kind !== 'socket') return daemon ? 'ENOTSOCK' : 'EBADF';
  if (!(daemon instanceof StreamSocket) || daemon.domain !== 'unix' || daemon.type !== 'stream') return 'EPROTOTYPE';
  return () =>
    new PseudoMount(host, host.structures.portal, (mount) => new PortalVnode(mount, daemon, context, '', true));
};
