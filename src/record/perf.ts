import { createReadStream, existsSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { findByName } from '../base/input-error.ts';
import { findTool, refusal, runQuietly } from './programs.ts';
import type { Argv, Recorder } from './recorder.ts';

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
  },
  { name: 'faults', events: ['exceptions:page_fault_user'] },
];

/** The buffer for each CPU. A large one loses fewer events, but a user may lock only so much memory. */
const BUFFERS = ['16M', '2M', '512K'];
const BUFFER_REFUSED = /error mapping pages|failed to mmap/i;

/** What perf says, and what to do about it. The first that fits is taken. */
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

/** Tries `record` on perf itself, and gives it with the largest buffer that is allowed. */
async function withBuffer(record: Argv, data: string, [size, ...smaller] = BUFFERS): Promise<Argv> {
  const sized: Argv = [...record, '-m', size];
  const { failed, complaint } = await runQuietly([...sized, '-o', data, '--', record[0], '--version']);
  if (!failed) return sized;
  if (BUFFER_REFUSED.test(complaint) && smaller.length > 0) return withBuffer(record, data, smaller);
  throw refusal('perf cannot record here', complaint, REMEDIES.find(([sign]) => sign.test(complaint))?.[1]);
}

async function script(tool: string, data: string, log: string): Promise<Readable> {
  const file = await open(log, 'w');
  const argv: Argv = [tool, 'script', '-i', data, '--show-lost-events'];
  const { failed, complaint } = await runQuietly(argv, { stdout: file.fd }).finally(() => file.close());
  if (failed)
    throw refusal('perf left nothing to read', complaint, 'check that the command can start, and TMPDIR has room');
  return createReadStream(log);
}

export const perf: Recorder = {
  name: 'perf',
  async prepare({ command, scratch, events: sets = ['allocations'] }) {
    const events = eventsIn(sets).flatMap((event) => ['-e', event]);
    const tool = findTool(['perf'], INSTALL);
    // Without build ids, perf copies nothing into ~/.debug.
    const record = await withBuffer(
      [tool, 'record', '--no-buildid', '--no-buildid-cache', ...events],
      join(scratch, 'trial'),
    );
    const data = join(scratch, 'data');
    return {
      argv: [...record, '--quiet', '-o', data, '--', ...command],
      forks: true,
      collect: async () => ({ text: await script(tool, data, join(scratch, 'log')) }),
    };
  },
};
