import { referenceRuns } from '../../src/workloads/trace/references.ts';

/** Each reference of a workload as its page of 4 KiB in hex, with a W if it is a write. */
export const pagesIn = ({ trace }) =>
  [...referenceRuns(trace, 4096)].flatMap(({ addresses, writes, from, to, pagesPerUnit }) =>
    [...addresses.subarray(from, to)].map(
      (address, at) => Math.floor(address * pagesPerUnit).toString(16) + (writes[from + at] ? 'W' : ''),
    ),
  );
