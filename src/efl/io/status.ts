// The two ways in which a step of the I/O library stops early. Both are thrown, and `IoLibrary` catches them.

import type { IoRequest } from './calls.ts';

/** The values of a statement that fails. They are gfortran's, so that a translation prints the same. */
export const STATUS = {
  endOfFile: -1,
  system: 5000,
  conflict: 5001,
  badUnit: 5002,
  badFormat: 5006,
  wrongDirection: 5007,
  pastEnd: 5008,
  badValue: 5010,
  shortRecord: 5016,
  corruptFile: 5017,
} as const;

export class IoFailure {
  readonly status: number;
  readonly cause: string;

  constructor(status: number, cause: string) {
    this.status = status;
    this.cause = cause;
  }
}

/** The step that throws this is made again after the system call, so it must leave nothing half done. */
export class Suspension {
  readonly request: IoRequest;

  constructor(request: IoRequest) {
    this.request = request;
  }
}
