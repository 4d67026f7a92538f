import { parentPort } from 'node:worker_threads';
import { doJob } from './background.ts';

parentPort?.once('message', doJob);
