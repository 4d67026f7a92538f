// Linux's overlay mounts, as arguments of the kernel's union.

import { MNT_RDONLY } from '../../../../kernel/fs/flags.ts';
import type { TracedCall } from '../../../order/traced-call.ts';

type UnionArguments = Pick<TracedCall, 'newPath' | 'options' | 'flags'>;

const unescaped = (text: string): string => text.replace(/\\(.)/g, '$1');
const splitAt = (text: string, separator: ',' | ':'): string[] =>
  text.match(new RegExp(`(?:\\\\.|[^\\\\${separator}])+`, 'g')) ?? [];

/**
 * Reads the options of Linux's overlay, whose directories take the place of the mount point's own. It is read-only
 * without an upper one. Returns undefined if strace has cut the options off.
 */
export function overlayArguments(data: string | undefined, flags: number): UnionArguments | undefined {
  const options = splitAt(data ?? '', ',');
  const directories = (name: string): string[] =>
    options.filter((option) => option.startsWith(`${name}=`)).map((option) => option.slice(name.length + 1));
  const uppers = directories('upperdir').slice(-1);
  const lowers = splitAt(directories('lowerdir').at(-1) ?? '', ':');
  const layers = [...uppers, ...lowers].map(unescaped);
  if (lowers.length === 0 || layers.some((layer) => layer.includes('|'))) return undefined;
  return { newPath: layers.join('|'), options: 'replace', flags: uppers.length > 0 ? flags : flags | MNT_RDONLY };
}
