// A long trace is profiled on another core while it is replayed. Whichever thread comes to the job first does it,
// so a worker that never starts costs time and nothing else.

import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { packagePath } from '../../io/package-files.ts';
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

/** A thread that has been started ahead of its job. */
let spare: Worker | undefined;

function newWorker(): Worker {
  const worker = new Worker(packagePath('dist/locality/worker.js'), { execArgv: [] });
  // If the job fails there, it is done again here, where its error reaches the caller.
  worker.on('error', () => {}).unref();
  return worker;
}

const isWorthAThread = (references: number): boolean => references >= WORTH_A_THREAD && availableParallelism() > 1;

/** A thread takes a tenth of a second to start, which it can do while the rest of a trace is read. */
export function expectProfile(referencesSoFar: number): void {
  if (!spare && isWorthAThread(referencesSoFar)) spare = newWorker();
}

function startWorker(subject: Subject): () => ReferenceProfile | undefined {
  const { port1: answers, port2: port } = new MessageChannel();
  const state = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  (spare ?? newWorker()).postMessage({ subject, state, port } satisfies ProfileJob, [port]);
  spare = undefined;
  return () => {
    if (!take(state)) Atomics.wait(state, 0, State.Taken);
    return receiveMessageOnPort(answers)?.message;
  };
}

/** Gives a function that waits for the profile. */
export function startProfile(subject: Subject): () => ReferenceProfile {
  const fromWorker = isWorthAThread(subject.references.count) ? startWorker(subject) : undefined;
  let profile: ReferenceProfile | undefined;
  return () => (profile ??= fromWorker?.() ?? profileOf(runsOf(subject)));
}
