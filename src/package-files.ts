import { fileURLToPath } from 'node:url';

/** This file is in `src/` or `dist/`, or else bundled into a folder of `dist/`. */
const ROOT = new URL(/\/dist\/\w+\/[^/]+$/.test(import.meta.url) ? '../../' : '../', import.meta.url);

/** The path of one of the package's own files. */
export const inPackage = (path: string): string => fileURLToPath(new URL(path, ROOT));
