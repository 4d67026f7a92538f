// A long trace is profiled on another core while it is replayed. Whichever thread claims the job first does it,
// so the profile is still made if the worker never starts.

import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { packagePath } from '../../io/package-files.ts';
import { profileOf, type ReferenceProfile, type ReferenceSource } from './profile.ts';

/** Below this many references, starting a thread takes longer than the work. */
const MIN_REFERENCES_FOR_WORKER = 2_000_000;
const JobState = { Unclaimed: 0, Claimed: 1, Finished: 2 } as const;

interface ProfileJob {
  readonly source: ReferenceSource;
  readonly state: Int32Array;
  readonly port: MessagePort;
}

const claimJob = (state: Int32Array): boolean =>
  Atomics.compareExchange(state, 0, JobState.Unclaimed, JobState.Claimed) === JobState.Unclaimed;

/** Runs in the worker thread. It makes the profile, unless the main thread has already claimed the job. */
export function runProfileJob({ source, state, port }: ProfileJob): void {
  if (!claimJob(state)) return;
  try {
    port.postMessage(profileOf(source));
  } finally {
    Atomics.store(state, 0, JobState.Finished);
    Atomics.notify(state, 0);
  }
}

/** A worker that has been started before its job is ready. */
let earlyWorker: Worker | undefined;

function newWorker(): Worker {
  const worker = new Worker(packagePath('dist/locality/worker.js'), { execArgv: [] });
  // If the job fails there, it is done again here, where its error reaches the caller.
  worker.on('error', () => {}).unref();
  return worker;
}

const shouldUseWorker = (references: number): boolean =>
  references >= MIN_REFERENCES_FOR_WORKER && availableParallelism() > 1;

/** Starts a worker once a trace is known to be long, so that its tenth of a second overlaps with the reading. */
export function startWorkerEarly(referencesSoFar: number): void {
  if (!earlyWorker && shouldUseWorker(referencesSoFar)) earlyWorker = newWorker();
}

function submitToWorker(source: ReferenceSource): () => ReferenceProfile | undefined {
  const { port1: answers, port2: port } = new MessageChannel();
  const state = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  (earlyWorker ?? newWorker()).postMessage({ source, state, port } satisfies ProfileJob, [port]);
  earlyWorker = undefined;
  return () => {
    if (!claimJob(state)) Atomics.wait(state, 0, JobState.Claimed);
    return receiveMessageOnPort(answers)?.message;
  };
}

/** Starts to profile a trace, and returns a function that waits for the profile. */
export function startProfile(source: ReferenceSource): () => ReferenceProfile {
  const fromWorker = shouldUseWorker(source.references.count) ? submitToWorker(source) : undefined;
  let profile: ReferenceProfile | undefined;
  return () => (profile ??= fromWorker?.() ?? profileOf(source));
}
