import { InputError } from '../../base/input-error.ts';
import { MAX_VOLUME_BYTES, MIN_VOLUME_BYTES } from '../../base/limits.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import { DEFAULT_NFS_OPTIONS, type NfsOptions, parseNfsOptions, SERVER_PARAMETERS } from './options.ts';
import type { NfsService } from './service.ts';

interface NfsMountContext {
  readonly process: { readonly namespace: object };
  readonly host: { readonly nfs: NfsService | undefined; startNfs(options: NfsOptions): NfsService };
}

function validOptions(text: string): NfsOptions | undefined {
  try {
    return parseNfsOptions(text);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

const asksForOtherServer = (asked: NfsOptions, running: NfsOptions): boolean =>
  (Object.keys(SERVER_PARAMETERS) as (keyof NfsOptions)[]).some(
    (name) => asked[name] !== DEFAULT_NFS_OPTIONS[name] && asked[name] !== running[name],
  );

/** Mounts the export that `newPath` names. Two mounts of one name are two clients of the same files. */
export const nfsKind: MountKind<NfsMountContext> = ({ host, process }, { newPath, size, values, options: text }) => {
  const options = validOptions(text);
  const isSizeValid = size === 0 || (size >= MIN_VOLUME_BYTES && size <= MAX_VOLUME_BYTES);
  if (!options || !newPath || values.length > 0 || !isSizeValid) return 'EINVAL';
  return () =>
    host.nfs && asksForOtherServer(options, host.nfs.options)
      ? 'EBUSY'
      : host.startNfs(options).mount(options, { bytes: size || undefined }, process.namespace, newPath);
};
