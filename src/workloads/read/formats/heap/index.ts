// The logs of a program's calls to malloc and free.

import type { Format } from '../format.ts';
import { heaptrack } from './heaptrack/index.ts';
import { ltrace } from './ltrace/index.ts';
import { mtrace } from './mtrace.ts';
import { rep } from './rep.ts';
import { valgrind } from './valgrind.ts';

export const HEAP_FORMATS: readonly Format[] = [heaptrack, ltrace, mtrace, valgrind, rep];
