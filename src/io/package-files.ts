import { fileURLToPath } from 'node:url';

/** This file is two folders below the package's root, whether it is source, compiled or bundled. */
const ROOT = new URL('../../', import.meta.url);

/** Returns the absolute path of a file that ships in the package. */
export const packagePath = (path: string): string => fileURLToPath(new URL(path, ROOT));
