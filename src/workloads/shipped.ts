import { fileURLToPath } from 'node:url';
import type { Origin } from '../results/result.ts';

export interface ShippedWorkload {
  readonly name: string;
  readonly origin: Origin;
  readonly summary: string;
  readonly file: string;
}

/** The workloads that can be named in place of a file. workloads/README.md tells how each was made. */
export const SHIPPED: readonly ShippedWorkload[] = [
  {
    name: 'kernel-build',
    origin: 'recorded',
    summary: "Linux's own allocations while make -j2 builds, archives and removes a small C project (perf)",
    file: 'kernel-build.perf.txt.gz',
  },
  {
    name: 'perl-words',
    origin: 'recorded',
    summary: 'the heap of a Perl script that counts, sorts and joins words (mtrace)',
    file: 'perl-words.mtrace.gz',
  },
];

export function shippedPath({ file }: ShippedWorkload): string {
  return fileURLToPath(new URL(`../../workloads/${file}`, import.meta.url));
}
