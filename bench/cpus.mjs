// The host's time for a run on 64 CPUs, as a multiple of its time for the same workload on one.
//
//   node bench/cpus.mjs [WORKLOAD...]
import { readWorkload, replay } from '../dist/index.js';

const ROUNDS = 3;
const TARGET = 2;
const SCHEDULERS = ['bsd', 'fifo', 'eevdf'];
/** The copies keep all 64 CPUs busy, which is the hardest case. */
const CASES = [
  ['make-build', {}],
  ['make-build', { copies: 16 }],
  ['thread-pool', { copies: 64 }],
  ['fork-storm', {}],
  ['signal-storm', {}],
  ['users-and-batch', {}],
  ['sort-words', { copies: 64 }],
  ['perl-words', { copies: 64 }],
];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

function cpuMs(workload, options) {
  const start = process.cpuUsage();
  const { error } = replay(workload, options);
  if (error) throw new Error(error.message);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

const named = process.argv.slice(2).map((name) => [name, {}]);
let worst = 0;
for (const [name, settings] of named.length > 0 ? named : CASES) {
  const workload = await readWorkload(name);
  const ratios = SCHEDULERS.map((scheduler) => {
    const timeOn = (cpus) => cpuMs(workload, { ...settings, scheduler, cpus });
    // The first round only warms the compiler up.
    const rounds = Array.from({ length: ROUNDS + 1 }, () => timeOn(64) / timeOn(1));
    return median(rounds.slice(1));
  });
  worst = Math.max(worst, ...ratios);
  const label = settings.copies ? `${name} × ${settings.copies}` : name;
  console.log(label.padEnd(20), ratios.map((ratio, at) => `${SCHEDULERS[at]} ${ratio.toFixed(2)}`).join('  '));
}
console.log(`worst ${worst.toFixed(2)} times, measured on the host; the target is ${TARGET}`);
if (worst > TARGET) process.exitCode = 1;
