// The entry point of the thread on which a queue's worker reads one trace. Reading can keep a thread busy for minutes,
// and the main thread must stay free to renew its leases.

import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../base/input-error.ts';
import type { ReplayOptions } from '../../results/config.ts';
import { type PackedWorkload, packWorkload } from '../pool/packed-workload.ts';
import { readSource, type WorkloadSource } from '../run-spec.ts';

export interface ReadRequest {
  readonly source: WorkloadSource;
  readonly traceHash: string;
  readonly firstOptions: ReplayOptions;
}

/** A workload that is ready for the pool, or the message of the error in its files. */
export type ReadTrace = PackedWorkload | { readonly unreadable: string };

async function read({ source, traceHash, firstOptions }: ReadRequest): Promise<ReadTrace> {
  const workload = await readSource(source, traceHash, firstOptions);
  return workload instanceof InputError ? { unreadable: workload.message } : packWorkload(workload);
}

parentPort?.postMessage(await read(workerData));
