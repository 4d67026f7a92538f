import { InputError } from '../../base/input-error.ts';

/** A fault of the worker and not of the run. The worker ends, and leaves the run to another. */
export class WorkerError extends InputError {}
