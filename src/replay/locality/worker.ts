import { parentPort } from 'node:worker_threads';
import { runProfileJob } from './background.ts';

parentPort?.once('message', runProfileJob);
