import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Makes the folder for all the files that tests write. Vitest calls the returned function when the tests have ended. */
export default function createScratchFolder(project) {
  const folder = mkdtempSync(join(tmpdir(), 'kreplay-test-'));
  project.provide('scratchFolder', folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
