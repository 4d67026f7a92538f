// Making a batch's runs on this machine.

import { InputError } from '../base/input-error.ts';
import { failedRun } from '../replay/replay.ts';
import type { ReplayOptions } from '../results/config.ts';
import { pickInputOptions } from '../workloads/read/options.ts';
import { readFiles } from '../workloads/read/read.ts';
import type { Workload } from '../workloads/trace/workload.ts';
import { type Job, type Limits, type Outcome, Pool } from './pool/pool.ts';
import type { Executor, Order, Source } from './run-spec.ts';

/** Gives the error of a trace that cannot be read, as that fails its own runs and no others. */
export function readSource({ files, name, ...source }: Source, first: ReplayOptions): Promise<Workload | InputError> {
  return readFiles(files, name, { ...pickInputOptions(source), variant: first }).catch((error) => {
    if (error instanceof InputError) return error;
    throw error;
  });
}

export function unreadable({ source, options }: Pick<Order, 'source' | 'options'>, { message }: InputError): Outcome {
  const { name, format = 'unknown', origin = 'synthetic' } = source;
  return { result: failedRun({ name, format, origin }, options, message), accident: true };
}

/** Each trace is read once, when the first of its runs is wanted. */
export function locally(limits: Limits): Executor {
  return async (orders, done, wanted) => {
    async function* jobs(): AsyncGenerator<Job & { order: Order }> {
      let latest: { source: Source; workload: Workload | InputError } | undefined;
      for (const order of orders) {
        if (!(await wanted(order))) continue;
        const { source, options } = order;
        if (latest?.source !== source) latest = { source, workload: await readSource(source, options) };
        if (latest.workload instanceof InputError) await done(order, unreadable(order, latest.workload));
        else yield { order, workload: latest.workload, options };
      }
    }
    const pool = new Pool(limits);
    await pool.runAll(jobs(), ({ order }, outcome) => done(order, outcome)).finally(() => pool.close());
  };
}
