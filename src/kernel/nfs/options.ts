// The options of an NFS mount and of its server. `--filestore nfs:...` and the mount call take the same ones.

import { SECOND } from '../../base/units.ts';
import { choice, count, duration, type SettingsOf } from '../common/policy.ts';

/** Each mount has its own values of these. */
export const MOUNT_PARAMETERS = {
  leases: choice('whether the client caches under leases (NQNFS)', ['off', 'on']),
  transport: choice('the protocol that carries the requests', ['udp', 'tcp']),
  mount: choice('what a call does while the server does not answer', ['hard', 'soft', 'interruptible']),
  timeout: duration('the first wait for a reply, before any round trip has been timed', SECOND),
  retries: count('the retransmissions after which a soft mount gives up', 10, 0, 100),
  biods: count('the client’s daemons for reading ahead and writing behind', 4, 0, 20),
};

/** A run has one server, which takes these from the first mount. */
export const SERVER_PARAMETERS = {
  daemons: count('the server’s nfsd daemons', 4, 1, 20),
  term: duration('how long a lease lasts', 30 * SECOND),
};

export const NFS_PARAMETERS = { ...MOUNT_PARAMETERS, ...SERVER_PARAMETERS };
export type NfsOptions = SettingsOf<typeof NFS_PARAMETERS>;

export const DEFAULT_NFS_OPTIONS = Object.fromEntries(
  Object.entries(NFS_PARAMETERS).map(([name, { fallback }]) => [name, fallback]),
) as NfsOptions;
