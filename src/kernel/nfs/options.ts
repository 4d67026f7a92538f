// The options of an NFS mount and of its server. `--filestore nfs:...` and the mount call take the same ones.

import { InputError, quote } from '../../base/input-error.ts';
import { GIB, MIB, SECOND, withDecimalPoint } from '../../base/units.ts';
import {
  choice,
  count,
  duration,
  type Parameter,
  parseSettings,
  powerOfTwo,
  type SettingsOf,
} from '../common/policy.ts';

/** `kreplay tune` leaves such a parameter alone, since it sets the trouble that a run meets or what counts as success. */
const notTuned = <Value>(parameter: Parameter<Value>): Parameter<Value> => ({ ...parameter, domain: undefined });

function percentage(summary: string): Parameter<number> {
  const accepts = 'a percentage from 0% to 50%';
  const parse = (text: string, what: string): number => {
    const share = Number(/^(\d+(?:\.\d+)?)%$|^0$/.exec(withDecimalPoint(text))?.[0].replace('%', '')) / 100;
    if (share <= 0.5) return share;
    throw new InputError(`${what}: ${quote(text)} is not ${accepts}`);
  };
  return { summary, accepts, fallback: 0, fallbackText: '0%', parse };
}

function orForever(parameter: Parameter<number>): Parameter<number> {
  const parse = (text: string, what: string): number => (text === 'forever' ? Infinity : parameter.parse(text, what));
  return { ...parameter, accepts: `${parameter.accepts}, or forever`, parse };
}

/** Each mount has its own values of these. */
export const MOUNT_PARAMETERS = {
  leases: choice('whether the client caches under leases (NQNFS)', ['off', 'on']),
  transport: choice('the protocol that carries the requests', ['udp', 'tcp']),
  mount: notTuned(choice('what a call does while the server does not answer', ['hard', 'soft', 'interruptible'])),
  timeout: duration('the first wait for a reply, before any round trip has been timed', SECOND),
  retries: notTuned(count('the retransmissions after which a soft mount gives up', 10, 0, 100)),
  loss: percentage('the share of packets that the network loses'),
  root: notTuned(
    choice("whether the server trusts the client's superuser, or maps it to nobody", ['trusted', 'nobody']),
  ),
  export: notTuned(choice('whether the server lets the client change its files', ['rw', 'ro'])),
  biods: count('the number of client daemons for reading ahead and writing behind', 4, 0, 20),
};

/** A run has one server, which takes these from the first mount. */
export const SERVER_PARAMETERS = {
  daemons: count('the number of nfsd daemons on the server', 4, 1, 20),
  memory: notTuned({
    ...powerOfTwo("the server's memory", 0, 4 * MIB, GIB),
    fallbackText: "the client's",
  }),
  term: duration('how long a lease lasts', 30 * SECOND),
  slack: notTuned(duration('how long the server waits for the delayed writes of an expired lease', 5 * SECOND)),
  crashes: notTuned(count('how many times the server crashes, if the run lasts that long', 0, 0, 1000)),
  uptime: notTuned(duration('the mean time for which the server is up before each crash', 10 * SECOND)),
  downtime: notTuned(orForever(duration('how long the server is down after a crash', 10 * SECOND))),
};

export const NFS_PARAMETERS = { ...MOUNT_PARAMETERS, ...SERVER_PARAMETERS };
export type NfsOptions = SettingsOf<typeof NFS_PARAMETERS>;

/** Reads the options of a mount, such as `leases=on:mount=soft`. Throws an InputError for a wrong one. */
export const parseNfsOptions = (text: string): NfsOptions =>
  parseSettings<NfsOptions>(NFS_PARAMETERS, text.split(/[:,\s]+/).filter(Boolean), { kind: 'a mount of', name: 'nfs' });

export const DEFAULT_NFS_OPTIONS = parseNfsOptions('');
