// `npm test` runs some tests at a reduced size, and `npm run test:long` runs them at their full size.
import { inject } from 'vitest';

/** Chooses a count, or a list of cases, for this run. */
export const quickOrLong = (quick, long) => (inject('isLongRun') ? long : quick);

/** Returns the cases for `test.each`: the quick ones always, and the slow ones too in a long run. */
export const withLongCases = (quick, slow) => quickOrLong(quick, [...quick, ...slow]);

/** The number of random inputs to try: all of `count` in a long run, and a fifth of them otherwise. */
export const sampleCount = (count) => quickOrLong(Math.ceil(count / 5), count);
