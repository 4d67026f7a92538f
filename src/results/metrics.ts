import { MIN_REQUESTS_FOR_P99 } from './requests.ts';

export type MetricUnit = 'count' | 'bytes' | 'share' | 'ns' | 'us' | 'rate' | 'words' | 'number';

export interface MetricDefinition {
  readonly label: string;
  readonly unit: MetricUnit;
  /** The good direction. A metric that only describes the workload has none. */
  readonly better?: 'higher' | 'lower';
  readonly meaning: string;
}

/** A call that leaves the arena alone and touches no more words than this has not searched or refilled anything. */
export const FAST_PATH_WORDS = 32;

const define = (label: string, unit: MetricUnit, meaning: string, better?: MetricDefinition['better']) =>
  ({ label, unit, meaning, better }) satisfies MetricDefinition;
/** These two define metrics for which a lower, or a higher, value is better. */
const lower = (label: string, unit: MetricUnit, meaning: string) => define(label, unit, meaning, 'lower');
const higher = (label: string, unit: MetricUnit, meaning: string) => define(label, unit, meaning, 'higher');

/** Defines the mean, the median and the 99th percentile of a latency. */
function latency<Group extends string, Name extends string>(group: Group, name: Name, label: string, meaning: string) {
  const entries = Object.entries({ mean: 'Mean', median: 'Median', p99: '99th pct.' }).map(([key, word]) => [
    `${group}.${key}${name}Us`,
    lower(`${word} ${label}`, 'us', meaning),
  ]);
  return Object.fromEntries(entries) as Record<`${Group}.${'mean' | 'median' | 'p99'}${Name}Us`, MetricDefinition>;
}

/** Every metric that a run on the emulated machine can have. All are modelled. */
export const METRICS = {
  'alloc.requests': define('Requests', 'count', 'calls to malloc, met or not'),
  'alloc.frees': define('Frees', 'count', 'calls to free'),
  'alloc.failures': lower('Failures', 'count', 'requests that could not be met'),
  'alloc.sleeps': lower(
    'Sleeps',
    'count',
    'times that a request waited for memory or for its type to fall below its limit',
  ),
  'alloc.requestedBytes': define('Requested in all', 'bytes', 'the sum of all requests'),
  'alloc.peakRequestedBytes': define('Peak requested', 'bytes', 'the most requested bytes that were live at once'),
  'alloc.peakRequiredBytes': lower('Peak required', 'bytes', 'the most that the allocator held, in whole pages'),
  'alloc.finalRequiredBytes': lower('Final required', 'bytes', 'the pages that it held at the end'),
  'alloc.utilization': higher('Utilization', 'share', 'peak requested over peak required'),
  'alloc.meanUtilization': higher('Mean util.', 'share', 'requested over required, each summed over all calls'),
  'alloc.roundingBytes': lower('Rounding', 'bytes', 'bytes in live blocks beyond those asked for, at peak requested'),
  'alloc.headerBytes': lower('Headers', 'bytes', 'block headers and structures inside the pages, at peak requested'),
  'alloc.freeBlockBytes': lower(
    'Free blocks',
    'bytes',
    'the rest of peak required: free blocks, and pages that were only held at other times',
  ),
  'alloc.bookkeepingBytes': lower(
    'Bookkeeping',
    'bytes',
    'tables outside the pages, for the part of the arena that was used',
  ),
  'alloc.meanCostNs': lower('Mean cost', 'ns', "a call's counted work at the machine's prices, over all calls"),
  'alloc.p99CostNs': lower('99th pct.', 'ns', 'the cost that 99% of calls stay within'),
  'alloc.maxCostNs': lower('Worst', 'ns', 'the cost of the dearest call'),
  'alloc.meanWords': lower('Words', 'words', 'words read and written in the mean call, before any pricing'),
  'alloc.meanOperations': lower('Operations', 'number', 'operators and bit scans in the mean call, before any pricing'),
  'alloc.meanBranches': lower('Branches', 'number', 'conditional branches in the mean call'),
  'alloc.meanMispredictions': lower(
    'Mispredicted',
    'number',
    'those of the branches that a simple predictor gets wrong',
  ),
  'alloc.fastPathShare': higher(
    'Fast path',
    'share',
    `calls that moved no page and touched at most ${FAST_PATH_WORDS} words`,
  ),
  'alloc.reallocs': define('Reallocs', 'count', 'reallocs that were met; each is also one request and one free'),
  'alloc.resizedShare': higher('Resized', 'share', 'reallocs that the allocator met without a second block'),
  'alloc.copiedBytes': lower('Copied', 'bytes', 'the bytes that reallocs copied, which are part of their cost'),
  'alloc.smallShare': define('Small requests', 'share', 'requests for 1 KiB or less'),
  'alloc.kernelTimeShare': lower(
    'Share of kernel time',
    'share',
    "the cost of all calls over the CPU time in the kernel, where they are the kernel's own",
  ),
  'alloc.lockWaitUs': lower('Lock wait', 'us', "the time that all CPUs waited for the allocator's lock"),
  'alloc.lockWaitShare': lower('Calls that waited', 'share', "calls that found the allocator's lock held"),
  'alloc.cacheHitShare': higher('Cache hits', 'share', "calls that their CPU's cache met without the allocator"),
  'alloc.peakCachedBytes': lower('Peak cached', 'bytes', "the most bytes in free blocks in the CPUs' caches"),
  'alloc.idleWorkUs': lower('Idle work', 'us', 'housekeeping done in idle time, which no call pays for'),
  'trace.unmatchedFrees': define('Unmatched frees', 'count', 'frees of an unknown block, which were skipped'),
  'trace.impliedFrees': define(
    'Implied frees',
    'count',
    'frees that were not recorded, shown by a new block at a live address',
  ),
  'proc.forks': define('Forks', 'count', 'successful forks and vforks; a first process is none'),
  'proc.threads': define('Threads', 'count', 'threads created; a thread is neither a fork nor an exit'),
  'proc.execs': define('Execs', 'count', 'successful execs'),
  'proc.exits': define('Exits', 'count', 'processes that ended by a call or by a signal'),
  'proc.killed': define('Killed', 'count', 'those of them that a signal ended'),
  'proc.failedForks': lower('Failed forks', 'count', 'forks that met a limit on processes'),
  'proc.syscalls': define('System calls', 'count', 'system calls made, modelled or not'),
  'proc.failedCalls': define('Failed calls', 'count', 'those that gave an error, other than being interrupted'),
  'proc.forksPerSecond': define('Forks a second', 'number', 'forks over elapsed time'),
  'proc.execsPerSecond': define('Execs a second', 'number', 'execs over elapsed time'),
  'proc.peakUserAreaBytes': lower(
    'Peak user areas',
    'bytes',
    'the most memory that user structures and kernel stacks had at once',
  ),
  'proc.staticTableBytes': lower(
    'Static tables',
    'bytes',
    'memory that the process, file and mount tables took at boot',
  ),
  ...latency('sched', 'Turnaround', 'turnaround', "from a process's start to its exit"),
  ...latency('sched', 'Response', 'response', "from a process's start to its first turn on a CPU"),
  ...latency('sched', 'Wakeup', 'wake-up', 'from the end of a sleep to the next turn on a CPU'),
  'sched.meanWaitUs': lower(
    'Mean wait',
    'us',
    "a process's time runnable but not running, swapped out or not, summed over its threads",
  ),
  'sched.switches': lower('Switches', 'count', 'times that a CPU went from one thread to another'),
  'sched.preemptions': lower('Preemptions', 'count', 'those switches in which the first thread could have gone on'),
  'sched.migrations': lower('Migrations', 'count', 'turns that a thread began on another CPU than its last'),
  'sched.fairness': higher(
    'Fairness',
    'number',
    "Jain's index of the share of a CPU that each process had while it wanted it; 1 is even",
  ),
  'sched.meanRunQueue': lower('Mean run queue', 'number', 'threads running or runnable, averaged over time'),
  'sched.peakRunQueue': lower('Peak run queue', 'count', 'the most threads that were running or runnable at once'),
  'sched.peakLoad': lower('Peak load', 'number', 'the highest one-minute load average'),
  'cpu.userUs': define('User', 'us', "CPU time in the workload's own code"),
  'cpu.systemUs': lower('System', 'us', 'CPU time in the kernel: calls, interrupts and switches'),
  'cpu.idleUs': define('Idle', 'us', 'time with nothing to run, summed over the CPUs'),
  'cpu.ipis': lower('IPIs', 'count', 'interrupts that one CPU sent to another'),
  'cpu.shootdowns': lower('TLB shootdowns', 'count', 'times that other CPUs were interrupted to drop TLB entries'),
  'signal.sent': define('Signals sent', 'count', 'signals posted to a live process, ignored ones included'),
  'signal.merged': define('Signals merged', 'count', 'those that found the same signal already pending'),
  'signal.caught': define('Signals caught', 'count', 'handlers run'),
  ...latency(
    'signal',
    'Delivery',
    'delivery',
    "from when a signal is sent, or a recording is ready for it, to its handler's start",
  ),
  'vm.references': define('References', 'count', "the workload's references to memory"),
  'vm.faults': lower('Faults', 'count', 'references that found no resident page, first touches included'),
  'vm.faultRate': lower('Fault rate', 'rate', 'faults over references'),
  'vm.zeroFillFaults': lower('Zero-fill', 'count', 'those faults that were given a page of zeros'),
  'vm.fileFaults': lower(
    'From files',
    'count',
    'those that read a page from its file; all pages of a bare trace begin in one',
  ),
  'vm.swapFaults': lower('From swap', 'count', 'those that read a page back from swap'),
  'vm.softFaults': lower(
    'Soft faults',
    'count',
    'references that found their page resident but not mapped; these are not among the faults',
  ),
  'vm.traps': define('Traps', 'count', 'references that raised SIGSEGV or SIGBUS'),
  'vm.copies': lower('Copies', 'count', 'pages copied on write'),
  'vm.collapses': define('Collapses', 'count', 'shadow objects merged with the object behind them'),
  'vm.pageins': lower('Page-ins', 'count', 'pages read from the disk'),
  'vm.readAhead': define('Read ahead', 'count', 'those page-ins that no fault had asked for'),
  'vm.readAheadUsed': define('Read ahead and used', 'count', 'pages read ahead that were used before they left memory'),
  'vm.readAheadWasted': lower('Read in vain', 'count', 'pages read ahead that were never used'),
  'vm.pageouts': lower('Page-outs', 'count', 'dirty pages written'),
  'vm.scanned': lower('Scanned', 'count', 'reference bits that the pager looked at'),
  'vm.tlbMisses': lower('TLB misses', 'count', 'references that the TLB could not translate, faults included'),
  'vm.swapouts': lower('Swap-outs', 'count', 'whole processes swapped out'),
  'vm.runnableSwapouts': lower('Runnable swap-outs', 'count', 'those that could have run, or only waited for the disk'),
  'vm.swappedUs': lower('Swapped out', 'us', 'time that threads which could have run waited to be swapped in, summed'),
  'vm.peakPageTableBytes': lower('Peak page tables', 'bytes', 'the most memory that page tables had at once'),
  'vm.swapins': lower('Swap-ins', 'count', 'whole processes swapped in'),
  'vm.outOfMemory': lower('Out of memory', 'count', 'processes killed because memory and swap were both full'),
  'vm.stalledUs': lower('Stalled', 'us', 'time that faults waited for the disk or for a frame, summed over processes'),
  'vm.referencesPerSecond': higher('References a second', 'number', 'references over elapsed time: the throughput'),
  'vm.peakResidentBytes': define('Peak resident', 'bytes', 'the most memory that pages had at once'),
  'vm.meanResidentBytes': define(
    'Mean resident',
    'bytes',
    'the memory that pages had, sampled and averaged over references',
  ),
  'vm.peakSwapBytes': lower('Peak swap', 'bytes', 'the most swap space in use at once'),
  'vm.touchedBytes': define('Touched', 'bytes', "the different pages that the trace names, each process's apart"),
  'vm.meanWorkingSetBytes': define(
    'Mean working set',
    'bytes',
    'the pages used in a window of 10,000 references, in file order, averaged over the windows',
  ),
  'vm.peakWorkingSetBytes': define('Peak working set', 'bytes', 'the largest of those windows'),
  'fs.lookups': define('Path lookups', 'count', 'paths translated; each takes a namei buffer'),
  'fs.nameCacheHitShare': higher('Name cache hits', 'share', 'the names in those paths that the name cache had'),
  'fs.bufferHitShare': higher(
    'Buffer cache hits',
    'share',
    'blocks that were in the cache, or on their way there, when asked for',
  ),
  'fs.blockReads': lower('Blocks read', 'count', 'blocks read into the buffer cache'),
  'fs.readAheads': define('Read ahead', 'count', 'those of them that were read before they were asked for'),
  'fs.blockWrites': lower('Blocks written', 'count', 'blocks written from the buffer cache'),
  'fs.blockRequests': define('Blocks asked for', 'count', 'reads of a block from the buffer cache'),
  'fs.bwrites': define('Changes waited for', 'count', 'changes to a block whose writer waited for the disk'),
  'fs.bawrites': define('Changes sent', 'count', 'changes to a block that started the disk, but did not wait for it'),
  'fs.bdwrites': define(
    'Changes delayed',
    'count',
    'changes to a block that were left for a cluster, a segment or sync',
  ),
  'fs.avoidedShare': higher(
    'Transfers avoided',
    'share',
    'of the reads and changes of blocks, those for which no block went to or from the disk',
  ),
  'fs.peakBufferBytes': define('Peak buffer cache', 'bytes', 'the most memory that the buffer cache had at once'),
  'fs.peakMemoryBytes': define('Files in memory', 'bytes', 'the most memory and swap that such files needed at once'),
  'fs.memoryFaults': lower(
    'File page faults',
    'count',
    'times that a call waited for such a file to be read from the disk',
  ),
  'fs.quotaRefusals': define('Quota refusals', 'count', 'times that a quota refused a block, an inode or a chown'),
  'fs.fileBytes': define('File bytes', 'bytes', 'the lengths of the plain files that the workload made, at the end'),
  'fs.allocatedBytes': lower('Allocated', 'bytes', 'the disk space of their data and indirect blocks'),
  'fs.wastedShare': lower('Wasted', 'share', "the share of that space that is beyond each file's length"),
  'fs.contiguity': higher(
    'Contiguity',
    'share',
    "the share of those files' blocks, after each one's first, that begin where the block before them ends",
  ),
  'fs.syncWrites': lower('Sync. writes', 'count', 'transfers of a file system for which a process had to wait'),
  'fs.syncWaitUs': lower('Sync. wait', 'us', 'the time in which at least one of those was waited for'),
  'fs.noSpaceCalls': lower('Out of space', 'count', 'calls that failed, or wrote less, on a full disk or at a quota'),
  'fs.flushUs': lower(
    'Final flush',
    'us',
    "the disk's time for the writes that were still delayed at the workload's end",
  ),
  'fs.settledUs': lower('Total time', 'us', 'the elapsed time and the final flush together'),
  'fs.writeCost': lower(
    'Write cost',
    'number',
    "the bytes that a log wrote and its cleaner read, for each byte that was not the cleaner's",
  ),
  'fs.segmentsCleaned': lower('Segments cleaned', 'count', "the segments that a log's cleaner emptied, or found empty"),
  'fs.cleanedUtilization': lower('Live when cleaned', 'share', 'the mean share of those segments that was still live'),
  'fs.cleanerWaitUs': lower('Cleaner wait', 'us', 'time that writers waited for clean segments, summed'),
  'fs.forcedCompactions': lower(
    'Forced compactions',
    'count',
    'times that the cleaner was stuck, and the log was packed without the cost of its metadata',
  ),
  'extent.requests': define('Extent requests', 'count', "requests for a region of a workload's extent map"),
  'extent.failures': lower('Refused', 'count', 'those that were not met'),
  'extent.fragmentedFailures': lower(
    'Refused with room',
    'count',
    'those refused although the map had that much free in all',
  ),
  'extent.fragmentation': lower(
    'Fragmentation',
    'share',
    "the share of a map's free space outside its largest gap, as the mean request found it",
  ),
  'extent.searchedGaps': lower('Gaps searched', 'number', 'the gaps that the mean request looked at'),
  'extent.peakGaps': lower('Most gaps', 'count', 'the most separate runs of free space that a map had at once'),
  'extent.peakUsedShare': define('Fullest', 'share', 'the largest share of a map that was allocated at once'),
  'extent.waitUs': lower('Extent wait', 'us', 'time that requests slept for space or for a descriptor, summed'),
  'net.packetsIn': define('Packets in', 'count', 'packets that came to the interface'),
  'net.packetsOut': define('Packets out', 'count', 'packets that it sent'),
  'net.dropped': lower('Dropped', 'count', 'packets lost because a request with M_NOWAIT failed'),
  'net.overflows': lower('Overflows', 'count', "packets lost because a socket or the interface's queue was full"),
  'net.reassembled': define('Reassembled', 'count', 'datagrams put together from fragments'),
  'net.connections': define('Connections', 'count', 'connections within the workload on which a request was answered'),
  'net.requests': define('Requests answered', 'count', 'requests within the workload whose reply the client read'),
  ...latency(
    'net',
    'Request',
    'request',
    `from a client's write of a request to its read of the reply's last byte; a 99th percentile needs ${MIN_REQUESTS_FOR_P99} requests`,
  ),
  'net.maxRequestUs': lower('Slowest request', 'us', 'the longest of those times from a request to its reply'),
  ...latency('tty', 'Reply', 'reply', 'from input at a terminal to the next output there'),
  'disk.requests': lower(
    'Disk requests',
    'count',
    'reads and writes, the final flush included; a cluster of blocks or pages is one',
  ),
  'disk.busyUs': lower('Disk busy', 'us', 'time that the disk was at work'),
  'disk.bytes': lower('Transferred', 'bytes', 'the bytes of those reads and writes'),
  'disk.seeks': lower('Seeks', 'count', 'moves of the head to another cylinder'),
  'disk.seekingUs': lower('Seeking', 'us', 'the part of the busy time in which the head moved'),
  'disk.turningUs': lower('Turning', 'us', 'the part in which it waited for a sector to come round'),
  'disk.transferringUs': lower('Transferring', 'us', 'the part in which data moved'),
  'disk.commandUs': lower('Commands', 'us', 'the rest: the fixed overhead of each request'),
  'disk.bandwidthShare': higher('Bandwidth used', 'share', 'the time transferring over the busy time'),
  'crash.writtenBytes': define(
    'Written',
    'bytes',
    'at a crash, the bytes of files with a name that write had accepted; an overwritten byte counts once',
  ),
  'crash.lostBytes': lower('Data lost', 'bytes', 'those of them that cannot be read by any name after recovery'),
  'crash.lostShare': lower('Share lost', 'share', 'the data lost over the data written'),
  'crash.lostFiles': lower(
    'Files lost',
    'count',
    'files of any kind that had a name, and have none outside lost+found',
  ),
  'crash.repairs': lower('Repairs', 'count', 'the inodes, names and maps of free space that recovery had to correct'),
  'crash.recoveryUs': lower('Recovery', 'us', 'the time of a full check, or of rolling a log forward'),
  'nfs.rpcs': lower('NFS requests', 'count', 'calls to the NFS server, without their retransmissions'),
  'nfs.queries': lower('Lookups and checks', 'count', 'those that were lookup, getattr, access or getlease'),
  'nfs.reads': lower('NFS reads', 'count', 'those that read a block of a file'),
  'nfs.writes': lower('NFS writes', 'count', 'those that wrote to a file'),
  'nfs.otherRequests': lower('Other requests', 'count', 'the rest, most of which change names or attributes'),
  'nfs.bytes': lower('NFS bytes', 'bytes', 'all the messages in both directions, without the headers of packets'),
  'nfs.readBytes': lower('Data fetched', 'bytes', 'the data of files that the clients read from the server'),
  'nfs.writtenBytes': lower('Data sent', 'bytes', 'the data of files that they wrote to it, without retransmissions'),
  'nfs.retransmissions': lower(
    'Retransmitted',
    'count',
    'requests that were sent again, and segments that TCP sent again',
  ),
  'nfs.waitUs': lower('NFS waiting', 'us', 'the time from each call to its reply, summed over processes and daemons'),
  'nfs.staleReads': lower('Stale reads', 'count', 'read calls that missed a write which had returned on any client'),
  'nfs.evictions': lower('Evictions', 'count', 'notices that asked a client to give up a lease'),
  'nfs.nonCachingLeases': lower('Non-caching leases', 'count', 'leases on files that were shared for writing'),
  'nfs.lateWrites': lower(
    'Late writes',
    'count',
    'delayed writes that reached the server after their lease had expired',
  ),
  'nfs.duplicates': lower('Duplicates', 'count', "retransmissions that the server's cache of recent requests caught"),
  'nfs.tryLaters': lower('Told to wait', 'count', 'requests that a server refused while old leases might still hold'),
  'nfs.lostPackets': define('Packets lost', 'count', 'packets of NFS that the network lost'),
  'nfs.reconnections': lower('Reconnections', 'count', 'times that a mount over TCP had to connect again'),
  'nfs.failedCalls': lower('Calls given up', 'count', 'requests that a soft mount gave up, or that a signal ended'),
  'nfs.serverCrashes': define('Server crashes', 'count', 'times that the NFS server crashed'),
  'nfs.serverBusyShare': lower('Server CPU', 'share', "the share of the run for which the server's CPU was busy"),
  'fidelity.calls': define(
    'Calls in the log',
    'count',
    'system calls and deliveries of signals: the sum of the five classes',
  ),
  'fidelity.derived': define(
    'Derived',
    'count',
    "calls that were checked, and whose result follows from the workload's own earlier calls",
  ),
  'fidelity.seeded': define(
    'Seeded',
    'count',
    'calls that were checked, but against state learned from the same log, or whose result repeats an argument',
  ),
  'fidelity.excused': define('Excused', 'count', 'calls whose result differed for a named reason'),
  'fidelity.unchecked': define('Unchecked', 'count', 'calls that have no result for the kernel to compute'),
  'fidelity.unmodelled': define(
    'Unmodelled',
    'count',
    'calls with no counterpart in this kernel, which only took time',
  ),
  'fidelity.derivedShare': define('Derived share', 'share', 'the derived calls as a share of all calls in the log'),
  'fidelity.checked': define('Checked', 'count', 'the derived and the seeded calls together'),
  'fidelity.agreement': higher('Agreement', 'share', 'the share of the checked calls that came out as recorded'),
  'fidelity.repairs': define(
    'Repairs',
    'count',
    "differences after which the kernel's state was changed to follow the log",
  ),
  'fidelity.brokenOrders': lower(
    'Broken orders',
    'count',
    'recorded orders that were given up because they formed a cycle',
  ),
  'run.elapsedUs': lower('Elapsed', 'us', 'virtual time from start to end'),
};

export type MetricName = keyof typeof METRICS;

/** The metrics that are measured on the host. */
export const HOST_METRICS = {
  'host.nsPerCall': lower('Host time', 'ns', "the allocator's own code on this host, for the mean call"),
  'host.peakResidentBytes': lower(
    'Peak RSS',
    'bytes',
    "the peak growth of a real allocator's anonymous resident memory, with every block written to",
  ),
  'host.startupBytes': lower(
    'RSS at start',
    'bytes',
    "the anonymous resident memory that loading a real allocator's library takes, before the first call",
  ),
};

/** Returns undefined for an unknown name, which results from a later kreplay may have. */
export function definitionOf(name: string): MetricDefinition | undefined {
  const all: Record<string, MetricDefinition> = name in HOST_METRICS ? HOST_METRICS : METRICS;
  return Object.hasOwn(all, name) ? all[name] : undefined;
}

export const labelOf = (name: string): string => definitionOf(name)?.label ?? name;

/** Returns 1 if more of a metric is better, -1 if less is better, and 0 if it has no good direction. */
export const directionOf = (name: string): number =>
  ({ higher: 1, lower: -1, none: 0 })[definitionOf(name)?.better ?? 'none'];

/** Whether a metric is a time that the course of the whole replay decides. The allocator's own costs are not. */
export const isReplayTime = (metric: string): boolean =>
  definitionOf(metric)?.unit === 'us' && !metric.startsWith('alloc.');
