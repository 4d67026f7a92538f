import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../../../src/index.ts';
import { TRACEPOINT_FORMATS } from '../../../../src/workloads/read/formats/tracepoints/index.ts';
import { fixture, read, run } from '../../../support/files.ts';
import { TRACE_FORMS } from '../../../support/trace-forms.ts';

const cpuUsOf = ({ trace }) => trace.threads.list.reduce((total, { cpuNs }) => total + cpuNs, 0) / 1e3;
const ideal = (workload) => replay(workload, { machine: 'ideal', cpus: 2 }).metrics;

/** Plays some choices as a schedule of five tasks on two CPUs, and adds up the time for which any of them ran. */
function schedule(choices) {
  const onCpu = [11, 0];
  const runnable = new Set([12, 13]);
  const asleep = [14, 15];
  const events = [{ us: 0, cpu: 1, pid: 0, name: 'sched_waking', woken: 12 }] as Record<string, unknown>[];
  let [us, cpuUs] = [0, 0];
  const add = (gapUs, cpu, event) => {
    us += gapUs;
    cpuUs += gapUs * onCpu.filter(Boolean).length;
    events.push({ us, cpu, pid: onCpu[cpu], ...event });
  };
  for (const [gapUs, cpu, action] of [[5, 0, 'R+'], ...choices]) {
    const [pid, next = 0] = [onCpu[cpu], ...runnable];
    if (action === 'task' || action === 'timer') {
      if (asleep.length === 0) continue;
      runnable.add(asleep[0]);
      add(gapUs, cpu, { name: 'sched_waking', woken: asleep.shift(), inInterrupt: action === 'timer' });
    } else if (pid || next) {
      add(gapUs, cpu, { name: 'sched_switch', state: pid ? action : 'R', next });
      runnable.delete(next);
      if (pid && action === 'R+') runnable.add(pid);
      else if (pid) asleep.push(pid);
      onCpu[cpu] = next;
    }
  }
  return { events, cpuUs };
}
const step = fc.tuple(fc.integer({ min: 1, max: 300 }), fc.nat(1), fc.constantFrom('R+', 'S', 'D', 'task', 'timer'));
const schedules = fc.array(step, { minLength: 10, maxLength: 30 }).map(schedule);

test('a schedule has its own CPU time, and the same metrics, in every form', () =>
  fc.assert(
    fc.asyncProperty(schedules, async ({ events, cpuUs }) => {
      const expected = ideal(await read(TRACE_FORMS.ftrace(events)));
      for (const [name, print] of Object.entries(TRACE_FORMS)) {
        const workload = await read(print(events));
        expect([name, cpuUsOf(workload), workload.warnings]).toEqual([name, cpuUs, []]);
        expect(ideal(workload), name).toEqual(expected);
      }
    }),
    { numRuns: 4, seed: 1 },
  ));

test("any interleaving of the CPUs' lines gives the same metrics", () =>
  fc.assert(
    fc.asyncProperty(schedules, fc.array(fc.nat(1)), async ({ events }, turns) => {
      const byCpu = [0, 1].map((cpu) => events.filter((event) => event.cpu === cpu));
      const mixed = [...turns.flatMap((cpu) => byCpu[cpu].splice(0, 1)), ...byCpu.flat()];
      const [inOrder, workload] = await Promise.all([events, mixed].map((each) => read(TRACE_FORMS.ftrace(each))));
      expect([ideal(workload), workload.warnings]).toEqual([ideal(inOrder), []]);
    }),
    { numRuns: 15, seed: 1 },
  ));

// The counts are grep's. The CPU time is the sum, by a separate script, of the times from each switch in to the next
// switch out, for the shell and its descendants. The other tasks were outside set_event_pid.
test.each(['plain', 'fields', 'verbose', 'per-cpu'])('a real recording of a shell, printed as %s', async (form) => {
  const workload = await readWorkload(fixture(`tracepoints/pipeline.${form}.gz`));
  expect([workload.warnings, workload.assumptions]).toEqual([[], [expect.stringContaining('only some pids')]]);
  // The latency format rounds each time differently.
  expect(Math.abs(cpuUsOf(workload) - 8844)).toBeLessThanOrEqual(form === 'verbose' ? 10 : 0);
  expect(replay(workload).metrics).toMatchObject({
    'alloc.requests': 72,
    'alloc.requestedBytes': 25965,
    'proc.forks': 6,
    'proc.execs': 5,
    'proc.exits': 7,
    'signal.caught': 6,
    'vm.references': 450,
  });
});

const SWITCH = (pid, state, next) =>
  `prev_comm=a prev_pid=${pid} prev_prio=120 prev_state=${state} next_comm=b next_pid=${next} next_prio=120`;
const line = (pid, time, event, flags = '') => `${'a'.padStart(16)}-${pid} [000] ${flags} ${time}: ${event}`;

test.each([
  ...['0', '256', '512', '1024', '2048', '0x1000'].map((state) => [state, 20]),
  ...['1', '2', '128', '130', '1026', '0x1'].map((state) => [state, 40]),
])('after a raw prev_state of %s, two bursts of 10 ms end at %i ms', async (state, elapsedMs) => {
  const log = [
    line(0, '1.000000', `sched_switch: ${SWITCH(0, 0, 7)}`),
    line(7, '1.010000', `sched_switch: ${SWITCH(7, state, 0)}`),
    line(0, '1.030000', `sched_switch: ${SWITCH(0, 0, 7)}`),
    line(7, '1.040000', `sched_switch: ${SWITCH(7, 1, 0)}`),
  ];
  expect(ideal(await read(['cpus=1', ...log]))['run.elapsedUs']).toBe(elapsedMs * 1000);
});

test.each([
  ...['d.h1', 'dNs2.', 'd.H3.', 'd..h2..', 'd.Z1.', 'DBz..', 'd.Ls21'].map((flags) => [flags, 1_000_000]),
  ...['d..1', 'b..2.', 'dN.L2..', 'Dl.a.'].map((flags) => [flags, 0]),
])('a wakeup with the flags %s leaves a sleep of %i µs', async (flags, sleptUs) => {
  const log = [
    line(7, '1.000000', `sched_switch: ${SWITCH(7, 1, 8)}`, 'd..2'),
    line(8, '2.000000', 'sched_waking: comm=a pid=7 prio=120 target_cpu=000', flags),
    line(8, '2.000010', `sched_switch: ${SWITCH(8, 1, 7)}`, 'd..2'),
    line(7, '2.001000', `sched_switch: ${SWITCH(7, 1, 0)}`, 'd..2'),
  ];
  expect((await run(log, { machine: 'ideal', cpuScale: 0 })).metrics['run.elapsedUs']).toBe(sleptUs);
});

test("a column of dots, as Perfetto's converter writes, does not rule out a timer", async () => {
  const wake = line(8, '2.000000', 'sched_waking: comm=a pid=7 prio=120 target_cpu=000', '....');
  const { warnings } = await read([line(7, '1.000000', `sched_switch: ${SWITCH(7, 1, 8)}`, '....'), wake]);
  expect(warnings).toEqual([expect.stringContaining('a timer may have done it')]);
});

const kmalloc = (ptr, size = 8) => `kmalloc: call_site=f ptr=${ptr} bytes_req=${size} bytes_alloc=8`;

test('the fields option gives sizes, and the flags of a request', async () => {
  const fields = (gfp) =>
    `kmalloc: call_site=f+0x1/0x20 (-19) ptr=0xffff9a0140001000 (-11) bytes_req=0x64 (100) bytes_alloc=0x80 (128) gfp_flags=${gfp}`;
  const [numbers, names] = await Promise.all(
    [
      ['0xcc0 (3264)', '0xdc0 (3520)', '0x820 (2080)', '0x8cc0 (36032)'],
      ['GFP_KERNEL', 'GFP_KERNEL|__GFP_ZERO', 'GFP_ATOMIC', 'GFP_KERNEL|__GFP_NOFAIL'],
    ].map((all) => read(all.map((gfp) => line(7, '1.000000', fields(gfp))))),
  );
  expect(numbers.trace.batches[0].flags).toEqual(names.trace.batches[0].flags);
  expect([numbers.trace.typeNames, ideal(numbers)['alloc.requestedBytes']]).toEqual([['f+0x1'], 400]);
});

test('an event that only one buffer shows twice happened twice', async () => {
  const inBuffer = (buffer) => `${buffer}: ${line(7, '1.000000', kmalloc('0xa0'))}`;
  const workload = await read(['cpus=1', ...['one', 'two', 'one', 'two', 'two'].map(inBuffer)]);
  expect(ideal(workload)['alloc.requests']).toBe(3);
});

test('allocations alone keep the order of the file, with a warning where the times disagree', async () => {
  const workload = await read([
    line(7, '1.000010', kmalloc('0xa0')),
    line(8, '1.000005', 'kfree: call_site=f ptr=0xa0').replace('[000]', '[001]'),
    line(7, '1.000020', kmalloc('0xb0')),
  ]);
  expect(workload.warnings).toEqual([expect.stringMatching(/:2: a line is earlier .* file order/)]);
  expect(ideal(workload)).toMatchObject({ 'alloc.frees': 1, 'trace.unmatchedFrees': 0, 'run.elapsedUs': 10 });
});

describe('a clock that counts', () => {
  test.each([
    'a-7 [000] d..2 5000000000:',
    'a-7 [000]106439675570920:',
    'a-7     0d..2. 313373164:',
    'a   7   0 1 00000002 00000001 [0000018fd91bfb7a] 313377454 (+10582):',
  ])('is refused for scheduling: %s', (heading) =>
    expect(read([`      ${heading} sched_switch: ${SWITCH(7, 1, 8)}`])).rejects.toThrow(
      /:1: the trace clock counts cycles or events \(x86-tsc.*trace_clock/,
    ),
  );

  test('still gives allocations, which then take no time', async () => {
    const free = line(7, '90000000000000020', 'kfree: call_site=f ptr=0xa0');
    const workload = await read([line(8, '90000000000000010', kmalloc('0xa0')).replace('[000]', '[001]'), free]);
    expect(workload.assumptions).toEqual([expect.stringContaining('clock counts')]);
    expect(ideal(workload)).toMatchObject({ 'alloc.frees': 1, 'trace.unmatchedFrees': 0, 'run.elapsedUs': 0 });
  });
});

test.each([
  [['# tracer: function_graph', ' 0)   0.123 us    |  f();'], ':1: the function_graph tracer'],
  [
    ['# tracer: sched_switch', '  bash-3997  [01]   240.132281:   3997:120:R ==> 4055:120:R'],
    'old sched_switch tracer',
  ],
  [['18701 0 661116761966 type: 655'], ":1: ftrace's raw and hex options"],
  [['# tracer: nop', '0000490d 00000000 00000099eda1376e type: 655'], ":2: ftrace's raw and hex options"],
  [['# tracer: function', line(7, '1.000000', 'getname <-do_sys_open')], 'call that the function tracer shows: 1'],
  [['<html>', '<title>Android System Trace</title>', '</html>'], 'no events of the scheduler'],
])('%j is refused by name', (log, message) => expect(read(log)).rejects.toThrow(message));

test("the function tracer's lines, and marks with no symbol, are skipped without a warning", async () => {
  const others = ['getname <-do_sys_open', 'f+0x0/0x20 <-g+0x1e/0x90', '0: B|124|draw'];
  const workload = await read([kmalloc('0xa0'), ...others].map((event) => line(7, '1.000000', event)));
  expect([workload.warnings, ideal(workload)['alloc.requests']]).toEqual([[], 1]);
});

test("systrace's data is found after megabytes of script", async () => {
  const script = `<script>${'f();'.repeat(600_000)}</script>`;
  const data = [
    '<script class="trace-data" type="application/text">',
    line(7, '1.000000', kmalloc('0xa0')),
    '</script>',
  ];
  const workload = await read(['<!DOCTYPE html>', '<title>Android System Trace</title>', script, ...data]);
  expect([workload.format, workload.warnings, ideal(workload)['alloc.requests']]).toEqual(['systrace', [], 1]);
});

test('a heading that another log quotes, or a sentence, is not taken for an event', () => {
  const quoted = ['sh 9 [000] 1.000000: kmem:', 'sh-9 [000] .... 1.000000: '].map(
    (heading) => `write(1, " ${heading}${kmalloc('0xa0')}", 90) = 90`,
  );
  expect(
    TRACEPOINT_FORMATS.filter(({ signature }) => signature.test([...quoted, ' - page-faults: 693 of them'].join('\n'))),
  ).toEqual([]);
});
