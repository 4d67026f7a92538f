// The forms of tracepoints that have code of their own: systrace's page, the files of several CPUs, and page faults.

const CPUS = 4;
const seconds = (us) => (100 + us / 1e6).toFixed(6);

/** On each CPU, two tasks take turns. `order` yields each line's CPU and its turn there. */
function* switches(order) {
  for (const [cpu, turn] of order) {
    const [pid, next] = [100 + 2 * cpu + (turn % 2), 100 + 2 * cpu + ((turn + 1) % 2)];
    const fields = `prev_comm=job prev_pid=${pid} prev_prio=120 prev_state=R+ ==> next_comm=job next_pid=${next} next_prio=120`;
    yield `             job-${pid}   [00${cpu}] d..2.   ${seconds(100 * turn + cpu)}: sched_switch: ${fields}`;
  }
}

function* byTime(events) {
  for (let index = 0; index < events; index++) yield [index % CPUS, Math.floor(index / CPUS)];
}

function* byCpu(events) {
  for (let cpu = 0; cpu < CPUS; cpu++) for (let turn = 0; turn < events / CPUS; turn++) yield [cpu, turn];
}

function* systrace(events) {
  yield* ['<!DOCTYPE html>', '<title>Android System Trace</title>', `<script>${'f();'.repeat(500_000)}</script>`];
  yield '  <script class="trace-data" type="application/text">';
  yield* switches(byTime(events));
  yield '  </script>';
}

function* pageFaults(events) {
  for (let index = 0; index < events; index++) {
    const address = (0x7f00_0000_0000 + ((index * 7919) % 10_000) * 4096).toString(16);
    yield `             job   100   ${seconds(index)}:          1 page-faults:     ${address}     55d000000400 main`;
  }
}

export const TRACEPOINT_CASES = [
  { name: 'systrace', lines: systrace, usual: 200_000 },
  { name: 'ftrace of joined CPUs', lines: (events) => switches(byCpu(events)), usual: 200_000 },
  { name: 'perf page-faults', lines: pageFaults, usual: 200_000 },
];
