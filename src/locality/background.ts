// A long trace is profiled on another core while it is replayed. Whichever thread comes to the job first does it,
// so a worker that never starts costs time and nothing else.

import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { inPackage } from '../package-files.ts';
import { profileOf, type ReferenceProfile } from './profile.ts';
import { runsOf, type Subject } from './subject.ts';

/** Below this many references, starting a thread takes longer than the work. */
const WORTH_A_THREAD = 2_000_000;
const State = { Open: 0, Taken: 1, Over: 2 } as const;

interface ProfileJob {
  readonly subject: Subject;
  readonly state: Int32Array;
  readonly port: MessagePort;
}

const take = (state: Int32Array): boolean => Atomics.compareExchange(state, 0, State.Open, State.Taken) === State.Open;

/** The worker's side. */
export function doJob({ subject, state, port }: ProfileJob): void {
  if (!take(state)) return;
  try {
    port.postMessage(profileOf(runsOf(subject)));
  } finally {
    Atomics.store(state, 0, State.Over);
    Atomics.notify(state, 0);
  }
}

function startWorker(subject: Subject): () => ReferenceProfile | undefined {
  const { port1: answers, port2: port } = new MessageChannel();
  const state = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const workerData: ProfileJob = { subject, state, port };
  const script = inPackage('dist/locality/worker.js');
  // If the job fails there, it is done again here, where its error reaches the caller.
  new Worker(script, { workerData, transferList: [port], execArgv: [] }).on('error', () => {}).unref();
  return () => {
    if (!take(state)) Atomics.wait(state, 0, State.Taken);
    return receiveMessageOnPort(answers)?.message;
  };
}

/** Gives a function that waits for the profile. */
export function startProfile(subject: Subject): () => ReferenceProfile {
  const fromWorker =
    subject.references.count >= WORTH_A_THREAD && availableParallelism() > 1 ? startWorker(subject) : undefined;
  let profile: ReferenceProfile | undefined;
  return () => (profile ??= fromWorker?.() ?? profileOf(runsOf(subject)));
}
