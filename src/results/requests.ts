// The tables of a result that describe the time from requests to their replies.

/** With fewer requests than this, the 99th percentile would only be the slowest one, so it is left out. */
export const MIN_REQUESTS_FOR_P99 = 100;

export interface RequestFigures {
  readonly requests: number;
  readonly meanUs: number;
  readonly medianUs: number;
  readonly p99Us?: number;
  readonly maxUs: number;
}

/** All the connections from one command to another. */
export interface ServiceRow extends RequestFigures {
  readonly client: string;
  readonly server: string;
  readonly connections: number;
}

/** The `id` of the third connection that thread 412 opened is `412/3`. In the second copy of a workload it is `412/3 #2`. */
export interface ConnectionRow extends RequestFigures {
  readonly id: string;
  readonly client: string;
  readonly server: string;
}

/** The parts of a request's time. Those of the server come before the reply is written, and those of the client after. */
export const REQUEST_PARTS = [
  'serverQueuedUs',
  'serverOwnUs',
  'serverOtherUs',
  'serverBlockedUs',
  'serverAsleepUs',
  'clientQueuedUs',
  'clientOtherUs',
] as const;
export type RequestPart = (typeof REQUEST_PARTS)[number];

/** All the requests, those around the median, those around the 99th percentile, or the slowest hundredth. */
export const REQUEST_GROUPS = ['all', 'median', 'p99', 'tail'] as const;
export type RequestGroup = (typeof REQUEST_GROUPS)[number];

export const HOLDER_ROLES = ['client', 'server'] as const;

/** The processes of one command that had the CPU for which a thread waited. They have a role if they took part in requests. */
export interface CpuHolder {
  readonly command: string;
  readonly role?: (typeof HOLDER_ROLES)[number];
  readonly us: number;
}

/** The times are means over a group of requests. The holders' times add up to the server's wait for a CPU, and the client's. */
export interface RequestTimeRow extends Readonly<Record<RequestPart, number>> {
  readonly group: RequestGroup;
  readonly requests: number;
  readonly aheadOfServer: readonly CpuHolder[];
  readonly aheadOfClient: readonly CpuHolder[];
}

export const totalOfRequest = (row: RequestTimeRow): number => REQUEST_PARTS.reduce((sum, part) => sum + row[part], 0);
