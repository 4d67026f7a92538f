/**
 * Leaves out ever shorter stretches of `items` while `fails` still holds, until no single item can go:
 * delta debugging, by complements. What is left is never empty.
 */
export async function shrink<Item>(
  items: readonly Item[],
  fails: (fewer: readonly Item[]) => Promise<boolean>,
): Promise<readonly Item[]> {
  let kept = items;
  for (let stretch = Math.ceil(kept.length / 2); stretch > 0; ) {
    const before = kept.length;
    // From the end, since whatever follows a failure plays no part in it.
    for (let end = kept.length; end > 0; end -= stretch) {
      const fewer = [...kept.slice(0, Math.max(0, end - stretch)), ...kept.slice(end)];
      if (fewer.length > 0 && (await fails(fewer))) kept = fewer;
    }
    if (stretch > 1) stretch = Math.ceil(Math.min(stretch, kept.length) / 2);
    else if (kept.length === before) stretch = 0;
  }
  return kept;
}
