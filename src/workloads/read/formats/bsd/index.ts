// BSD's own logs of system calls.

import type { Format } from '../format.ts';

export const BSD_FORMATS: readonly Format[] = [];
