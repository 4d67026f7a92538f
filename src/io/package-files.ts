import { fileURLToPath } from 'node:url';

/** This file is two folders below the package's root, whether it is source, compiled or bundled. */
const ROOT = new URL('../../', import.meta.url);

/** The path of one of the package's own files. */
export const packagePath = (path: string): string => fileURLToPath(new URL(path, ROOT));
