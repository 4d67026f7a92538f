// The traces of a program's references to memory, or of a cache's to blocks.

import type { Format } from '../format.ts';
import { dinero, lackey, loadStore, readWrite } from './addresses.ts';
import { pages } from './pages.ts';

export const REFERENCE_FORMATS: readonly Format[] = [lackey, dinero, readWrite, loadStore, pages];
