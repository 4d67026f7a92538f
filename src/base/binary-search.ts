/** The first place from `low` up to `high` at which `holds`, or else `high`. Once it holds, it must hold from there on. */
export function binarySearch(low: number, high: number, holds: (place: number) => boolean): number {
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
