export type MetricUnit = 'count' | 'bytes' | 'share' | 'ns' | 'us' | 'rate' | 'words' | 'number';

export interface MetricDefinition {
  readonly label: string;
  readonly unit: MetricUnit;
  /** The good direction; none for a figure that describes the workload. */
  readonly better?: 'higher' | 'lower';
  readonly meaning: string;
}

/** A call that leaves the arena alone and touches no more words than this has not searched or refilled anything. */
export const FAST_PATH_WORDS = 32;

const define = (label: string, unit: MetricUnit, meaning: string, better?: MetricDefinition['better']) =>
  ({ label, unit, meaning, better }) satisfies MetricDefinition;

/** The mean, the median and the 99th percentile of a latency. */
function latency<Group extends string, Name extends string>(group: Group, name: Name, label: string, meaning: string) {
  const entries = Object.entries({ mean: 'Mean', median: 'Median', p99: '99th pct.' }).map(([key, word]) => [
    `${group}.${key}${name}Us`,
    define(`${word} ${label}`, 'us', meaning, 'lower'),
  ]);
  return Object.fromEntries(entries) as Record<`${Group}.${'mean' | 'median' | 'p99'}${Name}Us`, MetricDefinition>;
}

/** Every metric that a run can have. All are modelled. */
export const METRICS = {
  'alloc.requests': define('Requests', 'count', 'calls to malloc, met or not'),
  'alloc.frees': define('Frees', 'count', 'calls to free'),
  'alloc.failures': define('Failures', 'count', 'requests that could not be met', 'lower'),
  'alloc.sleeps': define(
    'Sleeps',
    'count',
    'times that a request waited for memory or for its type to fall below its limit',
    'lower',
  ),
  'alloc.requestedBytes': define('Requested in all', 'bytes', 'the sum of all requests'),
  'alloc.peakRequestedBytes': define('Peak requested', 'bytes', 'the most requested bytes that were live at once'),
  'alloc.peakRequiredBytes': define(
    'Peak required',
    'bytes',
    'the most that the allocator held, in whole pages',
    'lower',
  ),
  'alloc.finalRequiredBytes': define('Final required', 'bytes', 'the pages that it held at the end', 'lower'),
  'alloc.utilization': define('Utilization', 'share', 'peak requested over peak required', 'higher'),
  'alloc.meanUtilization': define(
    'Mean util.',
    'share',
    'requested over required, each summed over all calls',
    'higher',
  ),
  'alloc.roundingBytes': define(
    'Rounding',
    'bytes',
    'bytes in live blocks beyond those asked for, at peak requested',
    'lower',
  ),
  'alloc.headerBytes': define(
    'Headers',
    'bytes',
    'block headers and structures inside the pages, at peak requested',
    'lower',
  ),
  'alloc.freeBlockBytes': define(
    'Free blocks',
    'bytes',
    'the rest of peak required: free blocks, and pages that were only held at other times',
    'lower',
  ),
  'alloc.bookkeepingBytes': define(
    'Bookkeeping',
    'bytes',
    'tables outside the pages, for the part of the arena that was used',
    'lower',
  ),
  'alloc.meanCostNs': define(
    'Mean cost',
    'ns',
    "a call's counted work at the machine's prices, over mallocs and frees",
    'lower',
  ),
  'alloc.p99CostNs': define('99th pct.', 'ns', 'the cost that 99% of calls stay within', 'lower'),
  'alloc.maxCostNs': define('Worst', 'ns', 'the cost of the dearest call', 'lower'),
  'alloc.meanWords': define('Words', 'words', 'words read and written in the mean call, before any pricing', 'lower'),
  'alloc.fastPathShare': define(
    'Fast path',
    'share',
    `calls that moved no page and touched at most ${FAST_PATH_WORDS} words`,
    'higher',
  ),
  'alloc.smallShare': define('Small requests', 'share', 'requests for 1 KiB or less'),
  'alloc.kernelTimeShare': define(
    'Share of kernel time',
    'share',
    "the cost of all calls over the CPU time in the kernel, where they are the kernel's own",
    'lower',
  ),
  'alloc.idleWorkUs': define('Idle work', 'us', 'housekeeping done in idle time, which no call pays for', 'lower'),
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
  'proc.failedForks': define('Failed forks', 'count', 'forks that met a limit on processes', 'lower'),
  'proc.syscalls': define('System calls', 'count', 'system calls made, modelled or not'),
  'proc.failedCalls': define('Failed calls', 'count', 'those that gave an error, other than being interrupted'),
  'proc.forksPerSecond': define('Forks a second', 'number', 'forks over elapsed time'),
  'proc.execsPerSecond': define('Execs a second', 'number', 'execs over elapsed time'),
  'proc.staticTableBytes': define(
    'Static tables',
    'bytes',
    'memory that the process, file and mount tables took at boot',
    'lower',
  ),
  ...latency('sched', 'Turnaround', 'turnaround', "from a process's start to its exit"),
  ...latency('sched', 'Response', 'response', "from a process's start to its first turn on the CPU"),
  ...latency('sched', 'Wakeup', 'wake-up', 'from the end of a sleep to the next turn on the CPU'),
  'sched.switches': define('Switches', 'count', 'times that the CPU went from one thread to another', 'lower'),
  'sched.preemptions': define(
    'Preemptions',
    'count',
    'those switches in which the first thread could have gone on',
    'lower',
  ),
  'sched.fairness': define(
    'Fairness',
    'number',
    "Jain's index of the share of the CPU that each process had while it wanted it; 1 is even",
    'higher',
  ),
  'sched.meanRunQueue': define('Mean run queue', 'number', 'threads running or runnable, averaged over time', 'lower'),
  'sched.peakRunQueue': define(
    'Peak run queue',
    'count',
    'the most threads that were running or runnable at once',
    'lower',
  ),
  'sched.peakLoad': define('Peak load', 'number', 'the highest one-minute load average', 'lower'),
  'cpu.userUs': define('User', 'us', "CPU time in the workload's own code"),
  'cpu.systemUs': define('System', 'us', 'CPU time in the kernel: calls, interrupts and switches', 'lower'),
  'cpu.idleUs': define('Idle', 'us', 'time with nothing to run'),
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
  'vm.faults': define('Faults', 'count', 'references that found no resident page, first touches included', 'lower'),
  'vm.faultRate': define('Fault rate', 'rate', 'faults over references', 'lower'),
  'vm.zeroFillFaults': define('Zero-fill', 'count', 'those faults that were given a page of zeros', 'lower'),
  'vm.fileFaults': define(
    'From files',
    'count',
    'those that read a page from its file; all pages of a bare trace begin in one',
    'lower',
  ),
  'vm.swapFaults': define('From swap', 'count', 'those that read a page back from swap', 'lower'),
  'vm.softFaults': define(
    'Soft faults',
    'count',
    'references that found their page resident but not mapped; these are not among the faults',
    'lower',
  ),
  'vm.traps': define('Traps', 'count', 'references that raised SIGSEGV or SIGBUS'),
  'vm.copies': define('Copies', 'count', 'pages copied on write', 'lower'),
  'vm.collapses': define('Collapses', 'count', 'shadow objects merged with the object behind them'),
  'vm.pageins': define('Page-ins', 'count', 'pages read from the disk', 'lower'),
  'vm.pageouts': define('Page-outs', 'count', 'dirty pages written', 'lower'),
  'vm.scanned': define('Scanned', 'count', 'reference bits that the pager looked at', 'lower'),
  'vm.tlbMisses': define(
    'TLB misses',
    'count',
    'references that the TLB could not translate, faults included',
    'lower',
  ),
  'vm.swapouts': define('Swap-outs', 'count', 'whole processes swapped out', 'lower'),
  'vm.swapins': define('Swap-ins', 'count', 'whole processes swapped in', 'lower'),
  'vm.outOfMemory': define(
    'Out of memory',
    'count',
    'processes killed because memory and swap were both full',
    'lower',
  ),
  'vm.stalledUs': define(
    'Stalled',
    'us',
    'time that faults waited for the disk or for a frame, summed over processes',
    'lower',
  ),
  'vm.referencesPerSecond': define(
    'References a second',
    'number',
    'references over elapsed time: the throughput',
    'higher',
  ),
  'vm.peakResidentBytes': define('Peak resident', 'bytes', 'the most memory that pages had at once'),
  'vm.meanResidentBytes': define(
    'Mean resident',
    'bytes',
    'the memory that pages had, sampled and averaged over references',
  ),
  'vm.peakSwapBytes': define('Peak swap', 'bytes', 'the most swap space in use at once', 'lower'),
  'vm.touchedBytes': define('Touched', 'bytes', "the different pages that the trace names, each process's apart"),
  'vm.meanWorkingSetBytes': define(
    'Mean working set',
    'bytes',
    'the pages used in a window of 10,000 references, in file order, averaged over the windows',
  ),
  'vm.peakWorkingSetBytes': define('Peak working set', 'bytes', 'the largest of those windows'),
  'fs.lookups': define('Path lookups', 'count', 'paths translated; each takes a namei buffer'),
  'fs.nameCacheHitShare': define(
    'Name cache hits',
    'share',
    'the names in those paths that the name cache had',
    'higher',
  ),
  'fs.bufferHitShare': define(
    'Buffer cache hits',
    'share',
    'blocks that were in the cache, or on their way there, when asked for',
    'higher',
  ),
  'fs.blockReads': define('Blocks read', 'count', 'blocks read into the buffer cache', 'lower'),
  'fs.readAheads': define('Read ahead', 'count', 'those of them that were read before they were asked for'),
  'fs.blockWrites': define('Blocks written', 'count', 'blocks written from the buffer cache', 'lower'),
  'net.packetsIn': define('Packets in', 'count', 'packets that came to the interface'),
  'net.packetsOut': define('Packets out', 'count', 'packets that it sent'),
  'net.dropped': define('Dropped', 'count', 'packets lost because a request with M_NOWAIT failed', 'lower'),
  'net.overflows': define(
    'Overflows',
    'count',
    "packets lost because a socket or the interface's queue was full",
    'lower',
  ),
  'net.reassembled': define('Reassembled', 'count', 'datagrams put together from fragments'),
  ...latency('tty', 'Reply', 'reply', 'from input at a terminal to the next output there'),
  'disk.requests': define('Disk requests', 'count', 'reads and writes; a cluster of pages is one', 'lower'),
  'disk.busyUs': define('Disk busy', 'us', 'time that the disk was at work', 'lower'),
  'fidelity.checked': define('Checked', 'count', 'recorded results that the kernel computed for itself'),
  'fidelity.agreement': define('Agreement', 'share', 'the share of those that came out as recorded', 'higher'),
  'fidelity.unmodelled': define(
    'Unmodelled',
    'count',
    'recorded calls with no counterpart in this kernel, which only took time',
  ),
  'fidelity.brokenOrders': define(
    'Broken orders',
    'count',
    'recorded orders that were given up because they formed a cycle',
    'lower',
  ),
  'run.elapsedUs': define('Elapsed', 'us', 'virtual time from start to end', 'lower'),
};

export type MetricName = keyof typeof METRICS;

/** The figures that are measured on the host. */
export const HOST_METRICS = {
  'host.nsPerCall': define('Host time', 'ns', "the allocator's own code on this host, for the mean call", 'lower'),
};

/** Undefined for a name from a later version. */
export function definitionOf(name: string): MetricDefinition | undefined {
  const all: Record<string, MetricDefinition> = name in HOST_METRICS ? HOST_METRICS : METRICS;
  return Object.hasOwn(all, name) ? all[name] : undefined;
}

/** One if more of a metric is better, minus one if less is, and zero if it only describes. */
export const directionOf = (name: string): number =>
  ({ higher: 1, lower: -1, none: 0 })[definitionOf(name)?.better ?? 'none'];
