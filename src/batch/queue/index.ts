// What the commands need for a queue. They load it only when one is named.

export { parseAddress } from './address.ts';
export { onQueue } from './dispatch.ts';
export { OwnPolicies } from './plugins.ts';
export { Shift } from './queue-worker.ts';
export { withServer } from './server.ts';
export { short } from './waiting.ts';
