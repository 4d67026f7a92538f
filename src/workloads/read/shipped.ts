import { packagePath } from '../../io/package-files.ts';
import type { Origin } from '../../results/result.ts';

export interface ShippedWorkload {
  readonly name: string;
  readonly origin: Origin;
  readonly summary: string;
  readonly file: string;
}

/** The workloads that can be named in place of a file. workloads/README.md tells how each was made. */
export const SHIPPED: readonly ShippedWorkload[] = [
  {
    name: 'timesharing-day',
    origin: 'synthetic',
    summary: '24 hours of a Berkeley VAX, calibrated on Figure 1 of the allocator paper',
    file: 'timesharing-day.yaml',
  },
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
    name: 'sort-words',
    origin: 'recorded',
    summary: 'every reference to memory that sort makes for 400 words (lackey)',
    file: 'sort-words.lackey.gz',
  },
  {
    name: 'tight-memory',
    origin: 'synthetic',
    summary: "with --memory 2M, the allocator's waste decides whether a job fits or pages",
    file: 'tight-memory.csv.gz',
  },
  {
    name: 'reset-window',
    origin: 'synthetic',
    summary: 'a process that a second SIGINT kills under --signals v7, and not under BSD',
    file: 'reset-window.csv',
  },
  {
    name: 'stranded-pages',
    origin: 'synthetic',
    summary: 'a burst of one size leaves pages that only some allocators give back',
    file: 'stranded-pages.yaml',
  },
  {
    name: 'fork-storm',
    origin: 'synthetic',
    summary: 'forty scripts at once that fork and exec as fast as they can',
    file: 'fork-storm.yaml',
  },
  {
    name: 'signal-storm',
    origin: 'synthetic',
    summary: 'twenty processes that signal each other while they compute',
    file: 'signal-storm.yaml',
  },
  {
    name: 'runaway',
    origin: 'synthetic',
    summary: 'a routing daemon that never stops adding routes, held by its type limit',
    file: 'runaway.yaml',
  },
  {
    name: 'users-and-batch',
    origin: 'synthetic',
    summary: 'people at terminals, against batch jobs that take all the CPU',
    file: 'users-and-batch.yaml',
  },
];

export function shippedPath({ file }: ShippedWorkload): string {
  return packagePath(`workloads/${file}`);
}
