// .ci/package type-checks this against the installed package, and runs it.
import { InputError, loadPolicy, type RunResult, readWorkload, replay, writeReport } from 'kreplay';

const workload = await readWorkload('kernel-build');
const allocators = ['bsd', await loadPolicy('./allocator.ts')];
const runs: RunResult[] = allocators.map((allocator) => replay(workload, { allocator }));
const [ours, theirs] = runs.map(({ metrics }) => metrics['alloc.requests']);
if (!(ours > 0 && ours === theirs)) throw new Error(`the two runs made ${ours} and ${theirs} requests`);
await writeReport(runs, 'api');

const refusal: unknown = await readWorkload('no such file').catch((error) => error);
if (!(refusal instanceof InputError)) throw new Error('a missing file was not refused');

// @ts-expect-error The types are real, and not `any`.
workload.name satisfies number;
