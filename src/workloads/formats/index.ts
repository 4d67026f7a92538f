import { csv } from './csv.ts';
import type { Format } from './format.ts';
import { ftrace, perf, traceCmd } from './kmem.ts';
import { mtrace } from './mtrace.ts';
import { rep } from './rep.ts';
import { valgrind } from './valgrind.ts';

export const FORMATS: readonly Format[] = [perf, ftrace, traceCmd, mtrace, valgrind, rep, csv];
