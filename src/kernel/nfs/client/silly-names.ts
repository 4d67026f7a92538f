// A server does not know that a file is open. So a file that loses its last name while it is in use here is given
// another, which this client removes when it has done with the file.

import type { Blocking } from '../../common/sleep.ts';
import type { Requester } from './connection.ts';
import type { NfsNode } from './node.ts';

/** The generation keeps it from clashing with the name of any other file, whichever client made that. */
export const sillyNameOf = ({ handle }: NfsNode): string =>
  `.nfsA${handle.generation.toString(16).padStart(4, '0')}4.4`;

export function keepUnderSillyName(node: NfsNode, directory: NfsNode, requester: Requester): void {
  directory.mount.fs.hold(directory);
  directory.sillyNames++;
  node.sillyName = { directory, name: sillyNameOf(node), requester };
}

/** The file's last user has gone. That user may not be able to sleep, so the helper makes the request. */
export function removeSillyName(node: NfsNode): void {
  const { sillyName, mount, connection } = node;
  if (!sillyName) return;
  const { directory, name, requester } = sillyName;
  function* remove(): Blocking<void> {
    yield* directory.call('remove', { directory: directory.handle, name }, requester);
    directory.noteChanged();
    directory.sillyNames--;
    mount.fs.release(directory);
    if (--mount.pendingRemovals === 0) connection.host.cpu.wakeup(mount);
  }
  node.sillyName = undefined;
  if (node.attributes.links <= 1) mount.forget(node, 'removed');
  mount.pendingRemovals++;
  connection.helper.add(remove());
}

/** Notes whether a directory that could not be removed or replaced held one of these names. */
export function noteNotEmpty({ mount, sillyNames }: NfsNode, name: string): void {
  mount.keptBySillyName = sillyNames > 0 ? name : undefined;
}

/** A call that would see a name that is on its way out waits for it to go. */
export function* awaitRemovals({ mount, connection }: NfsNode): Blocking<0 | 'EINTR'> {
  while (mount.pendingRemovals > 0) if (yield* connection.wait(mount, 'a .nfs file to be removed')) return 'EINTR';
  return 0;
}
