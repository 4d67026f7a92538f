// Gives the built-in allocators the counting that a user's module gets. The build and the tests' compiler call this.

import { dirname, relative } from 'node:path';
import type MagicString from 'magic-string';
import { instrument } from './instrument.ts';

/** Matches the path of an allocator's file, or of a part that allocators share. It captures the root and the extension. */
export const ALLOCATOR_FILE =
  /^(.*)[\\/]kernel[\\/]malloc[\\/](?:allocators[\\/].+|block-list|free-list|tagged-heap|resizing-heap|cpu-caches)\.([jt]s)$/;

/** `code` is the JavaScript of the file at `path`, which must match `ALLOCATOR_FILE`. */
export function instrumentBuiltIn(code: string, path: string): MagicString {
  const [, root, extension] = ALLOCATOR_FILE.exec(path) ?? [];
  const counterFile = `${relative(dirname(path), root).replaceAll('\\', '/')}/machine/code-counter.${extension}`;
  const { text, variables, sites } = instrument(code, 'module');
  const [counter, firstSite] = variables;
  return text.prepend(
    `import { codeCounter as ${counter} } from '${counterFile}'; const ${firstSite} = ${counter}.reserveSites(${sites}); `,
  );
}
