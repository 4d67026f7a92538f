import { InputError } from '../../base/input-error.ts';

/** A problem with the worker itself, such as a full disk. The worker exits and leaves the run to another worker. */
export class WorkerError extends InputError {}
