// The tables of a run that has EFL programs: where their faults and their time went, and what they printed.

/** `stalledUs` is the time that the faults waited for the disk or for a frame. */
export const REFERENCE_COUNTS = ['references', 'faults', 'stalledUs'] as const;
export type ReferenceCounts = Readonly<Record<(typeof REFERENCE_COUNTS)[number], number>>;

/** An array or a scalar. The references to an argument count for the variable that was passed. */
export interface VariableRow extends ReferenceCounts {
  readonly program: string;
  readonly variable: string;
  /** It is zero for memory that no declaration names. */
  readonly bytes: number;
}

/** `cpuUs` is the price of the line's operations and references, without system calls or misses in the TLB. */
export interface LineRow extends ReferenceCounts {
  readonly file: string;
  readonly line: number;
  readonly text: string;
  readonly cpuUs: number;
}

/** The references of one line to one variable. `pageChanges` of them went to another page than the one before. */
export interface AccessRow extends ReferenceCounts {
  readonly program: string;
  readonly variable: string;
  readonly file: string;
  readonly line: number;
  readonly pageChanges: number;
}

/** What a program and its descendants printed, with its length and hash. If it was started several times, this is the first's. */
export interface OutputRow {
  readonly program: string;
  readonly text: string;
  readonly bytes: number;
  readonly hash: string;
  /** The text is not the whole. */
  readonly isCut: boolean;
}

export interface ProgramTables {
  readonly variables?: readonly VariableRow[];
  readonly lines?: readonly LineRow[];
  readonly accesses?: readonly AccessRow[];
  readonly outputs?: readonly OutputRow[];
}
