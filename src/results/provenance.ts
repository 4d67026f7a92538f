import { readFileSync } from 'node:fs';
import { packagePath } from '../io/package-files.ts';
import type { Provenance } from './result.ts';

/** The package's version, and the hash of its source, which the build writes to dist/build.json. */
export const BUILD: Pick<Provenance, 'version' | 'code'> = JSON.parse(
  readFileSync(packagePath('dist/build.json'), 'utf8'),
);

export function provenanceNow(): Provenance {
  return {
    ...BUILD,
    node: process.version,
    platform: `${process.platform}-${process.arch}`,
    date: new Date().toISOString(),
  };
}
