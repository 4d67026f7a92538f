// What the commands need for suites. They load it only when they are run.

export { Batch } from './batch.ts';
export { locally } from './local.ts';
export { mergeShards, parseShard, shardFile } from './shards.ts';
export { Store } from './store.ts';
export { readSuite } from './suite/suite.ts';
export { withHostTimes } from './timed.ts';
