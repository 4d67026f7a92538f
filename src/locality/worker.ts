import { workerData } from 'node:worker_threads';
import { doJob } from './background.ts';

doJob(workerData);
