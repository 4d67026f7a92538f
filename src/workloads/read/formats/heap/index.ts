// The logs of a program's calls to malloc and free.

import type { Format } from '../format.ts';
import { mtrace } from './mtrace.ts';
import { rep } from './rep.ts';
import { valgrind } from './valgrind.ts';

export const HEAP_FORMATS: readonly Format[] = [mtrace, valgrind, rep];
