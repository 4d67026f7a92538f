// One measurement, in a process of its own: node measure.mjs OPTIONS-AS-JSON WARM-UP-FILE FILE. It prints one JSON object.
import { readWorkload, replay } from '../../dist/index.js';

function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

// A short run first has the code compiled, which would otherwise make the usual size look slow.
const options = JSON.parse(process.argv[2]);
replay(await readWorkload(process.argv[3]), options);

const start = cpuSeconds();
const workload = await readWorkload(process.argv[4]);
const read = cpuSeconds();
const { error, metrics } = replay(workload, options);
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
