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
  {
    name: 'make-build',
    origin: 'recorded',
    summary: 'make -j4 on the same C project (strace)',
    file: 'make-build.strace.gz',
  },
  {
    name: 'job-control',
    origin: 'recorded',
    summary: 'bash stopping, continuing and signalling jobs (strace)',
    file: 'job-control.strace.gz',
  },
  {
    name: 'thread-pool',
    origin: 'recorded',
    summary: 'four threads that share a queue, descriptors and a handler (strace)',
    file: 'thread-pool.strace.gz',
  },
  {
    name: 'reset-window',
    origin: 'synthetic',
    summary: 'a process that a second SIGINT kills under --signals v7, and not under BSD',
    file: 'reset-window.csv',
  },
];

export function shippedPath({ file }: ShippedWorkload): string {
  return fileURLToPath(new URL(`../../workloads/${file}`, import.meta.url));
}
