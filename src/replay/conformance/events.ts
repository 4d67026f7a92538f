import { ANY_SUCCESS } from '../../workloads/trace/outcome.ts';
import type { Step } from '../../workloads/trace/step.ts';

/**
 * Returns the part of the recorded result of a select or an epollwait that the kernel is asked about. It is not given
 * the descriptors that belong to the world outside, or whose state is a race. If it is given none, nothing is checked.
 */
export function expectedEvents({ op, args }: Step<'select' | 'epollwait'>, words: readonly string[]): string {
  const lists: Record<string, readonly number[]> = {
    in: args.reads,
    out: args.writes,
    pri: args.exceptions ?? [],
    hup: args.hangups ?? [],
  };
  const asked = new Set(Object.values(lists).flat());
  if (op === 'epollwait' && asked.size === 0 && !args.flags) return words.join(' ');
  const kept = words.flatMap((word) => {
    const [, fd, names] = /^(\d+)(?::(.+))?$/.exec(word) ?? [];
    if (fd === undefined) return word === 'outside' ? [] : [word];
    if (names === undefined) return asked.has(Number(fd)) ? [word] : [];
    const events = names.split('|').filter((name) => lists[name]?.includes(Number(fd)) ?? true);
    return events.length > 0 ? [`${fd}:${events.join('|')}`] : [];
  });
  if (asked.size === 0 && kept.every((word) => word === 'timeout')) return ANY_SUCCESS;
  return kept.join(' ') || 'timeout';
}
