// Importing this file fails unless the allocators were compiled with the counting that their costs need.

import { codeCounter } from '../../../machine/code-counter.ts';

// Where the files of this folder have been given their counting, this comparison counts itself before it is made.
const { operations } = codeCounter;
const isCounting = codeCounter.operations !== operations;
if (!isCounting)
  throw new Error('the allocators were compiled without the counting of their operations; use scripts/build.mjs');
