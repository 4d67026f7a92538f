import type { MemoryOptions, TestCase } from './cases.ts';

/**
 * Removes ever shorter stretches of `items` while `fails` still holds, until no single item can be removed. This is
 * delta debugging by complements. The result is never empty.
 */
export async function shrink<Item>(
  items: readonly Item[],
  fails: (fewer: readonly Item[]) => Promise<boolean>,
): Promise<readonly Item[]> {
  let kept = items;
  for (let stretch = Math.ceil(kept.length / 2); stretch > 0; ) {
    const before = kept.length;
    // Work backwards, since whatever follows a failure plays no part in it.
    for (let end = kept.length; end > 0; end -= stretch) {
      const fewer = [...kept.slice(0, Math.max(0, end - stretch)), ...kept.slice(end)];
      if (fewer.length > 0 && (await fails(fewer))) kept = fewer;
    }
    if (stretch > 1) stretch = Math.ceil(Math.min(stretch, kept.length) / 2);
    else if (kept.length === before) stretch = 0;
  }
  return kept;
}

/** Lists simpler options to try: the default swap, and each smaller number of frames, which fewer references fill. */
function simplerThan({ frames = 1, swapBytes }: MemoryOptions): MemoryOptions[] {
  const fewer = Array.from({ length: frames - 1 }, (_, index) => ({ frames: index + 1, swapBytes }));
  return swapBytes === undefined ? fewer : [{ frames }, ...fewer];
}

/** Gives a case for which `fails` still holds, and whose rows and options cannot be simplified one at a time. */
export async function shrinkCase(whole: TestCase, fails: (simpler: TestCase) => Promise<boolean>): Promise<TestCase> {
  const rows = await shrink(whole.rows, (fewer) => fails({ ...whole, rows: fewer }));
  for (const options of simplerThan(whole.options)) {
    const simpler = { ...whole, rows, options };
    if (await fails(simpler)) return shrinkCase(simpler, fails);
  }
  return { ...whole, rows };
}
