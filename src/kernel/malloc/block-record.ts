/** What the checks remember of a block, for their reports. */
export interface BlockRecord {
  readonly size: number;
  readonly typeName: string;
  /** The line of the workload that requested it. This tells apart blocks that have had the same address. */
  readonly allocatedAtLine: number;
  freedAtLine?: number;
}

export function describeBlock({ size, typeName, allocatedAtLine, freedAtLine }: BlockRecord): string {
  const freed = freedAtLine === undefined ? '' : ` and freed at line ${freedAtLine}`;
  return `a block of ${size} bytes, type ${typeName}, allocated at line ${allocatedAtLine}${freed}`;
}
