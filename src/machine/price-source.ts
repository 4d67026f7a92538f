export const SOURCE_KINDS = ['measured', 'published', 'assumed'] as const;

/** Where a price comes from. */
export interface PriceSource {
  readonly kind: (typeof SOURCE_KINDS)[number];
  /** For a measured price, the benchmark and the host that it ran on. */
  readonly benchmark?: string;
  readonly host?: string;
  /** Where it was published, or why it is assumed. */
  readonly note?: string;
}

export const ASSUMED: PriceSource = { kind: 'assumed' };
