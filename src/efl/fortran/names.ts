// Names for Fortran. An EFL name has no underscore, so one that has an underscore cannot be the user's.

/** Fortran allows 63 characters, which leaves room for a suffix. */
const LONGEST_STEM = 56;

export class FortranNames {
  private readonly taken: Set<string>;
  private readonly lastSuffix = new Map<string, number>();

  constructor(reserved: Iterable<string> = []) {
    this.taken = new Set(reserved);
  }

  /** Gives the wanted name if it is free, and else that name with `_2`, `_3` and so on. */
  claim(wanted: string): string {
    const stem = wanted.slice(0, LONGEST_STEM);
    let name = stem;
    let suffix = this.lastSuffix.get(stem) ?? 1;
    while (this.taken.has(name)) name = `${stem}_${++suffix}`;
    this.lastSuffix.set(stem, suffix);
    this.taken.add(name);
    return name;
  }
}

export function cached<Key, Value>(
  map: Pick<Map<Key, Value>, 'has' | 'get'> & { set(key: Key, value: Value): unknown },
  key: Key,
  make: () => Value,
): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}
