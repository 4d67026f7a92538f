// The commands import this file only when the user names a queue, so that no other command pays for loading it.

export { parseAddress } from './address.ts';
export { queueExecutor } from './dispatch.ts';
export { WorkerPlugins } from './plugins.ts';
export { QueueWorker } from './queue-worker.ts';
export { withServer } from './server.ts';
export { shortHash } from './waiting.ts';
