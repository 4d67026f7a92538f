// What the commands need for a queue. They load it only when one is named.

export { parseAddress } from './address.ts';
export { queueExecutor } from './dispatch.ts';
export { WorkerPlugins } from './plugins.ts';
export { QueueWorker } from './queue-worker.ts';
export { withServer } from './server.ts';
export { shortHash } from './waiting.ts';
