// The commands that work on suites import this file lazily, so that other commands start faster.

export { Batch } from './batch.ts';
export { withHostTimes } from './host-times.ts';
export { localExecutor } from './local.ts';
export { mergeShards, parseShard, shardFile } from './shards.ts';
export { Store } from './store.ts';
export { readSuite } from './suite/suite.ts';
