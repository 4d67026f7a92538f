import { cpus } from 'node:os';
import { countOf, formatCount } from '../../base/units.ts';
import type { HostTiming } from '../../batch/time-allocators.ts';
import { describeConfigs } from '../../report/configs.ts';
import { gridText, printable } from '../../report/terminal.ts';
import { parseWholeNumber } from '../../results/value-types.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { defineCommand, jsonOption, readingOptions, readNamedWorkloads, textOption } from '../options.ts';
import { print, printAssumptions, printJson, showProgress } from '../output.ts';
import { optionFor, optionsFor, runsOf } from '../runs.ts';

const BENCH_FORMAT = 1;
const MAX_ROUNDS = 500;

function timingText({ name, origin, format }: Workload, timings: readonly HostTiming[]): string {
  const { labels, shared } = describeConfigs(timings.map(({ config }) => config));
  const best = Math.min(...timings.map(({ nsPerCall }) => nsPerCall.median));
  const rows = timings
    .map((timing, index) => ({ ...timing, label: labels[index] }))
    .sort((a, b) => a.nsPerCall.median - b.nsPerCall.median)
    .map(({ label, calls, failures, nsPerCall: { median, low, high } }) => [
      label,
      median.toFixed(1),
      `${low.toFixed(1)} to ${high.toFixed(1)}`,
      `${(median / best).toFixed(2)}x`,
      formatCount(calls),
      formatCount(failures),
    ]);
  const head = ['Allocator', 'ns a call', '95% interval', 'Relative', 'Calls', 'Failures'];
  return `${printable(name)} (${origin}, ${format})\n${shared.join(', ')}\n\n${gridText({ head, rows })}`;
}

export const bench = defineCommand({
  command: 'bench',
  describe: "Time the allocators' own code on this host",
  usage: '<trace file or shipped workload>... [options]',
  options: {
    allocator: { ...optionFor('allocator'), default: 'all' },
    ...optionsFor(['machine', 'pageSize', 'memoryBytes']),
    rounds: { ...textOption('How many turns each allocator gets'), default: '15' },
    time: { ...textOption('The least length of a turn, in milliseconds'), default: '25' },
    ...readingOptions,
    json: jsonOption,
  },
  examples: {
    'kernel-build': 'Time all eight allocators',
    'kmem.txt --allocator bsd,tlsf --rounds 40': 'Narrow the intervals',
  },
  async handler(args) {
    const { MIN_SAMPLES } = await import('../../results/median-interval.ts');
    const { timeAllocators } = await import('../../batch/time-allocators.ts');
    const rounds = parseWholeNumber(args.rounds, '--rounds', MIN_SAMPLES, MAX_ROUNDS);
    const roundMs = parseWholeNumber(args.time, '--time');
    const runs = await runsOf(args);
    const timed = (await readNamedWorkloads(args)).map((workload) => {
      printAssumptions(workload);
      showProgress(`timing ${workload.name}`);
      return { workload, timings: timeAllocators(workload, runs, { rounds, roundMs }) };
    });
    showProgress('');

    const host = { cpu: cpus()[0]?.model ?? 'unknown CPU', node: process.version };
    if (args.json) {
      const timings = timed.flatMap(({ workload: { name, origin }, timings }) =>
        timings.map((timing) => ({ workload: name, origin, ...timing })),
      );
      printJson({ format: BENCH_FORMAT, host, rounds, timings });
    } else {
      const method = `Measured on the host (${host.cpu}, Node ${host.node}): medians of ${countOf(rounds, 'interleaved round')}.`;
      const caveat =
        "These time kreplay's TypeScript on emulated memory, without parsing; they are not a kernel's times.";
      print(...timed.map(({ workload, timings }) => timingText(workload, timings)), `${method}\n${caveat}`);
    }
  },
});
