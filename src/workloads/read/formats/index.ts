import { csv } from './csv/index.ts';
import { description } from './description.ts';
import type { Format } from './format.ts';
import { mtrace } from './mtrace.ts';
import { dinero, lackey, loadStore, readWrite } from './references/addresses.ts';
import { pages } from './references/pages.ts';
import { rep } from './rep.ts';
import { strace } from './strace/index.ts';
import { ftrace, perf, traceCmd } from './tracepoints/index.ts';
import { valgrind } from './valgrind.ts';

/** Every format that kreplay reads. If the signatures of two match the same line, the one listed first wins. */
export const FORMATS: readonly (Format | typeof description)[] = [
  perf,
  ftrace,
  traceCmd,
  strace,
  mtrace,
  valgrind,
  rep,
  csv,
  description,
  lackey,
  dinero,
  readWrite,
  loadStore,
  pages,
];

export type AnyFormat = (typeof FORMATS)[number];
