import { existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { findByName } from '../base/input-error.ts';
import { type Argv, findTool, runQuietly, toolError } from '../io/programs.ts';
import { allowedCpusHeader } from '../workloads/read/formats/tracepoints/cpu-counter.ts';
import type { Recorder } from './recorder.ts';

const INSTALL = 'linux-perf on Debian, linux-tools-$(uname -r) on Ubuntu, or perf elsewhere';
const TRACEFS = ['/sys/kernel/tracing', '/sys/kernel/debug/tracing'];

const EVENT_SETS = [
  {
    name: 'allocations',
    events: ['kmem:kmalloc', 'kmem:kfree', 'kmem:kmem_cache_alloc', 'kmem:kmem_cache_free'],
    // Linux 6.1 folded these into the others.
    ifPresent: ['kmem:kmalloc_node', 'kmem:kmem_cache_alloc_node'],
  },
  {
    name: 'scheduling',
    events: [
      ...['sched:sched_switch', 'sched:sched_waking'],
      ...['sched:sched_process_fork', 'sched:sched_process_exec', 'sched:sched_process_exit', 'task:task_newtask'],
      ...['timer:hrtimer_expire_entry', 'signal:signal_generate', 'signal:signal_deliver'],
    ],
    // These tell a device's wakeups from those of the task that it interrupted.
    ifPresent: ['irq:irq_handler_entry', 'irq:irq_handler_exit', 'irq:softirq_entry', 'irq:softirq_exit'],
  },
  { name: 'faults', events: ['exceptions:page_fault_user'] },
];

/** The sizes to try for each CPU's buffer. A large one loses fewer events, but may exceed the locked-memory limit. */
const BUFFER_SIZES = ['16M', '2M', '512K'];
const BUFFER_REFUSED = /error mapping pages|failed to mmap/i;

/** Patterns in perf's error output, each with its remedy. The first that matches is shown. */
const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [/not found for kernel/i, `install the perf for this kernel: ${INSTALL}`],
  [
    /No permissions? to read|Unable to find (?:debugfs|tracefs)|can't access trace events/i,
    `permit reading tracefs: run as root, or sudo mount -o remount,mode=755 ${TRACEFS[0]} ` +
      `(if it is empty, first sudo mount -t tracefs nodev ${TRACEFS[0]})`,
  ],
  [BUFFER_REFUSED, 'permit more locked memory: sudo sysctl kernel.perf_event_mlock_kb=16388'],
  [
    /paranoid|permission|not permitted/i,
    'permit tracepoints: run as root, or sudo sysctl kernel.perf_event_paranoid=-1; a container needs --cap-add PERFMON',
  ],
  [/unknown tracepoint/i, 'this kernel lacks one of the events (only x86 has those of faults); choose other --events'],
];

const isPresent = (event: string): boolean =>
  TRACEFS.some((root) => existsSync(join(root, 'events', ...event.split(':'))));

function eventsIn(sets: readonly string[]): string[] {
  return [...new Set(sets)].flatMap((name) => {
    const { events, ifPresent = [] } = findByName(EVENT_SETS, name, 'set of events');
    return [...events, ...ifPresent.filter(isPresent)];
  });
}

/** Tries the `record` command on perf itself, and returns it with the largest buffer size that the host allows. */
async function withLargestBuffer(record: Argv, data: string, [size, ...smaller] = BUFFER_SIZES): Promise<Argv> {
  const sized: Argv = [...record, '-m', size];
  const { failed, stderr } = await runQuietly([...sized, '-o', data, '--', record[0], '--version']);
  if (!failed) return sized;
  if (BUFFER_REFUSED.test(stderr) && smaller.length > 0) return withLargestBuffer(record, data, smaller);
  throw toolError('perf cannot record here', stderr, REMEDIES.find(([sign]) => sign.test(stderr))?.[1]);
}

async function runPerfScript(tool: string, data: string, log: string, withSwitches: boolean): Promise<void> {
  const file = await open(log, 'w');
  const argv: Argv = [
    tool,
    'script',
    '-i',
    data,
    '--show-lost-events',
    ...(withSwitches ? ['--show-switch-events'] : []),
  ];
  // The command inherits the CPUs that kreplay may use. perf's own header would give all the host's, and its name.
  if (withSwitches) await file.write(`${allowedCpusHeader(availableParallelism())}\n`);
  const { failed, stderr } = await runQuietly(argv, { stdout: file.fd }).finally(() => file.close());
  if (failed)
    throw toolError('perf left nothing to read', stderr, 'check that the command can start, and TMPDIR has room');
}

export const perf: Recorder = {
  name: 'perf',
  async prepare({ command, scratch, log, events: sets = ['allocations'] }) {
    const events = eventsIn(sets).flatMap((event) => ['-e', event]);
    const withSwitches = sets.includes('scheduling');
    if (withSwitches) events.push('--switch-events');
    const tool = findTool(['perf'], INSTALL);
    // Without build ids, perf copies nothing into ~/.debug.
    const record = await withLargestBuffer(
      [tool, 'record', '--no-buildid', '--no-buildid-cache', ...events],
      join(scratch, 'trial'),
    );
    const data = join(scratch, 'data');
    return {
      argv: [...record, '--quiet', '-o', data, '--', ...command],
      forks: true,
      async finish() {
        await runPerfScript(tool, data, log, withSwitches);
        return [];
      },
    };
  },
};
