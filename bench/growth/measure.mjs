// One measurement, in a process of its own: node measure.mjs FILE OPTIONS-AS-JSON. It prints one JSON object.
import { readWorkload, replay } from '../../dist/index.js';

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const start = cpuSeconds();
const workload = await readWorkload(process.argv[2]);
const read = cpuSeconds();
const { error, metrics } = replay(workload, JSON.parse(process.argv[3]));
if (error) throw new Error(error.message);
if (metrics['fidelity.agreement'] < 1) throw new Error('the kernel disagrees with the synthetic log');
console.log(
  JSON.stringify({
    readSeconds: read - start,
    replaySeconds: cpuSeconds() - read,
    peakBytes: 1024 * process.resourceUsage().maxRSS,
    traceEvents: workload.trace.events,
  }),
);
