// Runs that differ in one number: a policy's parameter, or a size of the machine.

import { groupBy } from '../../base/group-by.ts';
import { formatBytes, formatCount, parseBytes, parseDuration } from '../../base/units.ts';
import { POLICY_KINDS, type RunConfig } from '../../results/result.ts';
import { describeConfigs } from '../configs.ts';
import { type Entry, keyWithout } from './entry.ts';

export interface SweepPoint {
  readonly entry: Entry;
  readonly x: number;
  readonly text: string;
  /** Its config without the number. */
  readonly rest: RunConfig;
}

export interface Sweep {
  readonly name: string;
  readonly title: string;
  readonly lines: readonly { readonly label: string; readonly points: readonly SweepPoint[] }[];
}

const FIELDS = {
  frames: ['frames', formatCount],
  memoryBytes: ['memory', formatBytes],
  pageSize: ['page size', formatBytes],
  swapBytes: ['swap', formatBytes],
  copies: ['copies at once', formatCount],
  maxProcs: ['most processes', formatCount],
  scale: ['load', String],
  cpuScale: ['CPU scale', String],
} as const;

function numberIn(text: string): number | undefined {
  if (!/^\d/.test(text)) return undefined;
  try {
    return Number(text) || (/(?:s|min|h)$/.test(text) ? parseDuration : parseBytes)(text, '');
  } catch {
    return undefined;
  }
}

function pointsOf(entry: Entry): (SweepPoint & Omit<Sweep, 'lines'>)[] {
  const { config } = entry;
  const ofFields = Object.entries(FIELDS).flatMap(([name, [title, show]]) => {
    const x = config[name as keyof typeof FIELDS] ?? (name === 'scale' ? 1 : undefined);
    return x === undefined ? [] : [{ entry, name, title, x, text: show(x), rest: { ...config, [name]: 1 } }];
  });
  const ofPolicies = POLICY_KINDS.flatMap((kind) => {
    const [policy, ...settings] = config[kind].split(':');
    return settings.flatMap((setting) => {
      const [key, text = ''] = setting.split('=');
      const x = numberIn(text);
      const rest = { ...config, [kind]: [policy, ...settings.filter((other) => other !== setting)].join(':') };
      return x === undefined
        ? []
        : [{ entry, name: `${kind}-${policy}-${key}`, title: `the ${key} of ${policy}`, x, text, rest }];
    });
  });
  return [...ofFields, ...ofPolicies];
}

export function sweepsOf(entries: readonly Entry[]): Sweep[] {
  return groupBy(entries.flatMap(pointsOf), ({ name }) => name).flatMap((all) => {
    const lines = groupBy(all, ({ rest }) => keyWithout(rest, 'seed')).filter((points) => points.length > 1);
    if (lines.length === 0) return [];
    const kind =
      POLICY_KINDS.find((each) => all[0].name.startsWith(each)) ??
      ('alloc.requests' in all[0].entry.metrics ? 'allocator' : 'pager');
    const { labels } = describeConfigs(
      lines.map(([{ rest }]) => rest),
      [kind],
    );
    const [{ name, title }] = all;
    return [
      {
        name,
        title,
        lines: lines.map((points, index) => ({ label: labels[index], points: points.toSorted((a, b) => a.x - b.x) })),
      },
    ];
  });
}
