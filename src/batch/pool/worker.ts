// The entry point of the pool's worker threads.

export { runTask as default } from './task.ts';
