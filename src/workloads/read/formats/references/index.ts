// The traces of a program's references to memory, or of a cache's to blocks.

import type { Format } from '../format.ts';
import { dinero, loadStore, readWrite } from './addresses.ts';
import { arcLis } from './arc.ts';
import { columns } from './columns.ts';
import { drmemtraceView, memtrace } from './dynamorio.ts';
import { lackey } from './lackey.ts';
import { pages } from './pages.ts';
import { pinatrace } from './pinatrace.ts';

export const REFERENCE_FORMATS: readonly Format[] = [
  lackey,
  pinatrace,
  memtrace,
  drmemtraceView,
  dinero,
  readWrite,
  loadStore,
  arcLis,
  pages,
  columns,
];
