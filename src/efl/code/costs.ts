// The operations that are counted for work that takes more than one. All are assumed, and docs/efl-machine.md lists them.

export const Cost = {
  Divide: 8,
  SquareRoot: 12,
  WholePower: 8,
  /** A logarithm, an exponential, a trigonometric function or a real power. */
  Elementary: 40,
  ComplexMultiply: 6,
  /** A complex quotient, power or function counts as this many real ones. */
  ComplexFactor: 4,
  /** Each argument adds one. */
  Call: 4,
  IoStatement: 100,
  FormattedDatum: 100,
  BinaryDatum: 4,
} as const;
