import { packagePath } from '../../io/package-files.ts';
import type { Origin } from '../../results/result.ts';

/** A shipped workload is named after its file, without the extensions. */
const shipped = (origin: Origin, file: string, summary: string) => ({
  name: file.split('.')[0],
  origin,
  summary,
  file,
});

/** The workloads that can be named in place of a file. workloads/README.md tells how each was made. */
export const SHIPPED = [
  shipped(
    'synthetic',
    'timesharing-day.yaml',
    '24 hours of a Berkeley VAX, calibrated on Figure 1 of the allocator paper',
  ),
  shipped(
    'recorded',
    'kernel-build.perf.txt.gz',
    "Linux's own allocations while make -j2 builds, archives and removes a small C project (perf)",
  ),
  shipped('recorded', 'perl-words.mtrace.gz', 'the heap of a Perl script that counts, sorts and joins words (mtrace)'),
  shipped('recorded', 'make-build.strace.gz', 'make -j4 on the same C project (strace)'),
  shipped('recorded', 'parallel-build.perf.txt.gz', 'the schedule of make -j16 on sixteen C files, on two CPUs (perf)'),
  shipped('recorded', 'job-control.strace.gz', 'bash stopping, continuing and signalling jobs (strace)'),
  shipped('recorded', 'script-shell.strace.gz', 'someone types at bash under script, on a pseudo-terminal (strace)'),
  shipped('recorded', 'thread-pool.strace.gz', 'four threads that share a queue, descriptors and a handler (strace)'),
  shipped('recorded', 'redis-gzip.strace.gz', 'Redis and its benchmark client, with gzip on the same CPU (strace)'),
  shipped('recorded', 'unpack-archive.strace.gz', 'tar unpacks 200 small files, and cksum reads them (strace)'),
  shipped('recorded', 'sort-words.lackey.gz', 'every reference to memory that sort makes for 400 words (lackey)'),
  shipped(
    'synthetic',
    'tight-memory.csv.gz',
    "with --memory 2M, the allocator's waste decides whether a job fits or pages",
  ),
  shipped(
    'synthetic',
    'reset-window.csv',
    'a process that a second SIGINT kills under --signals v7, and not under BSD',
  ),
  shipped('synthetic', 'stranded-pages.yaml', 'a burst of one size leaves pages that only some allocators give back'),
  shipped('synthetic', 'fork-storm.yaml', 'forty scripts at once that fork and exec as fast as they can'),
  shipped('synthetic', 'signal-storm.yaml', 'twenty processes that signal each other while they compute'),
  shipped('synthetic', 'runaway.yaml', 'a routing daemon that never stops adding routes, held by its type limit'),
  shipped('synthetic', 'users-and-batch.yaml', 'people at terminals, against batch jobs that take all the CPU'),
  shipped('synthetic', 'repeated-search.yaml', 'the same files read over and over, where --buffer-cache merged wins'),
  shipped('synthetic', 'backup-and-job.yaml', 'a backup beside a large job, where --buffer-cache merged loses'),
  shipped(
    'synthetic',
    'scan-after-updates.csv.gz',
    'a table is changed at random and then read in order, which a log does badly',
  ),
  shipped(
    'synthetic',
    'scattered-records.csv.gz',
    'small records far apart, which fit in the buffer cache only with small blocks',
  ),
  shipped(
    'synthetic',
    'extent-churn.csv.gz',
    'regions of mixed sizes in a nearly full extent map, for --extent-fit first,best',
  ),
  shipped('synthetic', 'product.e', 'a matrix product by rows and by columns; with --frames 16 the first one thrashes'),
  shipped('synthetic', 'large-sort.e', 'heapsort and quicksort on numbers that outgrow memory with --frames 8'),
  shipped('synthetic', 'parallel-sum.e', 'an EFL program that sums a series in four processes, for --cpus 1,2,4'),
  shipped('synthetic', 'signal-race.e', 'an EFL program whose child a second SIGINT kills under --signals v7'),
];

export const shippedPath = ({ file }: { file: string }): string => packagePath(`workloads/${file}`);
