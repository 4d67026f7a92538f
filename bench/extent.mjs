// How the cost of an extent call grows from 10,000 to 100,000 regions. Run `npm run build` first.

import { withoutSleep } from '../dist/kernel/common/sleep.js';
import { EX_FAST, Extent } from '../dist/kernel/extent/extent.js';

const TOP = 2n ** 64n - 1n;
const CALLS = 20_000;
const MAX_RATIO = 4; // a list would give 10
const STRIDE = 64n;

const REQUESTS = {
  'first fit': (extent, size) => extent.alloc({ size, flags: EX_FAST }),
  'best fit': (extent, size) => extent.alloc({ size }),
  'aligned, with skew': (extent, size) => extent.alloc({ size, alignment: STRIDE, skew: 1n }),
  'best fit in a subregion': (extent, size, regions) =>
    extent.allocSubregion({ start: (BigInt(regions) * STRIDE) / 2n, end: TOP }, { size }),
};

/** Microseconds for an allocation and its free, among regions that leave gaps of 1 to 61. */
function measure(request, regions) {
  const extent = withoutSleep(Extent.create({ name: 'bench', start: 0n, end: TOP, storage: 2 * regions }));
  for (let n = 0; n < regions; n++) withoutSleep(extent.allocRegion(BigInt(n) * STRIDE, BigInt(3 + ((n * 7919) % 61))));
  const pair = (call) => {
    const size = BigInt(1 + (call % 70));
    withoutSleep(extent.free(withoutSleep(request(extent, size, regions)), size));
  };
  for (let call = 0; call < CALLS; call++) pair(call);
  const start = performance.now();
  for (let call = 0; call < CALLS; call++) pair(call);
  return ((performance.now() - start) * 1000) / CALLS;
}

for (const [name, request] of Object.entries(REQUESTS)) {
  const [few, many] = [10_000, 100_000].map((regions) => measure(request, regions));
  console.log(
    `${name}: ${few.toFixed(1)} µs, then ${many.toFixed(1)} µs (${(many / few).toFixed(2)}x, at most ${MAX_RATIO})`,
  );
  if (many / few > MAX_RATIO) process.exitCode = 1;
}
