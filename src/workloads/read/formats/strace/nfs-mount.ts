// A traced mount of NFS, as arguments of the kernel's own. Every version of the protocol is replayed as the kernel's.

import { InputError } from '../../../../base/input-error.ts';
import { MOUNT_PARAMETERS } from '../../../../kernel/nfs/options.ts';

function accepts(name: 'timeout' | 'retries', value: string): boolean {
  try {
    MOUNT_PARAMETERS[name].parse(value, name);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** Translates the options that the kernel has a counterpart of. Today's systems use TCP unless they are told otherwise. */
export function nfsMountOptions(data = ''): string {
  const options = new Map([['transport', 'tcp']]);
  for (const option of data.split(',')) {
    const [name, value = ''] = option.split('=');
    if (/^(?:proto=)?(?:udp|tcp)6?$/.test(option)) options.set('transport', option.includes('udp') ? 'udp' : 'tcp');
    else if (name === 'soft' || name === 'softerr') options.set('mount', 'soft');
    else if (name === 'intr' && !options.has('mount')) options.set('mount', 'interruptible');
    else if (name === 'retrans' && accepts('retries', value)) options.set('retries', value);
    // The timeout is in tenths of a second.
    else if (name === 'timeo' && accepts('timeout', `${value}00ms`)) options.set('timeout', `${value}00ms`);
  }
  return [...options].map((option) => option.join('=')).join(':');
}
