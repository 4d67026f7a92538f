// `--filestore nfs`: every file system that would be on the machine's disk is an export of one server.

import { parseSettings } from '../common/policy.ts';
import { ffs } from '../filestore/filestores/ffs.ts';
import type { FilestorePolicy } from '../filestore/store.ts';
import { NFS_PARAMETERS, type NfsOptions } from './options.ts';

const FFS_DEFAULTS = parseSettings(ffs.parameters, [], { kind: 'filestore', name: ffs.name });

/** What it creates is the layout of the server's disk. Its settings go to the mounts. */
export const nfs: FilestorePolicy<NfsOptions> = {
  name: 'nfs',
  summary: 'files on an NFS server with ffs, across the network; not part of all',
  parameters: NFS_PARAMETERS,
  create: (partition) => ffs.create(partition, FFS_DEFAULTS),
};
