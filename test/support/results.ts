const CONFIG = {
  allocator: 'bsd',
  scheduler: 'bsd',
  pager: 'bsd',
  machine: 'vax',
  pageSize: 1024,
  memoryBytes: 2 ** 24,
};

export const runWith = (metrics, { workload = 'w', seed = 1, config = {}, ...rest } = {}) => ({
  ...{ workload, origin: 'synthetic', config: { ...CONFIG, seed, ...config }, metrics },
  ...{ tables: {}, series: {}, warnings: [], ...rest },
});

export const timed = (median, reach) =>
  runWith({}, { host: { 'host.nsPerCall': { median, low: median - reach, high: median + reach } } });

export const resultsOf = (...runs) => ({ format: 1, runs });

/** Night 0 is the first of January. */
export const nightOf = (index, runs, name = 'nightly') => ({
  ...resultsOf(...runs),
  provenance: { date: new Date(Date.UTC(2026, 0, 1 + index, 2)).toISOString() },
  suite: { name, thresholds: {} },
});

/** Standard normal numbers, by Box and Muller from Park and Miller's generator. */
export function normals(seed) {
  let state = seed;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}
