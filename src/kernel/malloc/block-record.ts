/** What the checks remember of a block, for their reports. */
export interface BlockRecord {
  readonly size: number;
  readonly typeName: string;
  /** The workload's line that asked for it. This tells apart blocks that had the same address. */
  readonly bornAt: number;
  freedAt?: number;
}

export function describe({ size, typeName, bornAt, freedAt }: BlockRecord): string {
  const freed = freedAt === undefined ? '' : ` and freed at line ${freedAt}`;
  return `a block of ${size} bytes, type ${typeName}, allocated at line ${bornAt}${freed}`;
}
