// Gives the built-in allocators the counting that a user's module gets. The build and the tests' compiler call this.

import { dirname, relative } from 'node:path';
import type MagicString from 'magic-string';
import { instrument } from './instrument.ts';

/** The files below src/ that are counted: the allocators, and all the code that they call. A test checks the latter. */
const COUNTED = [
  'kernel/malloc/allocators/.+',
  'kernel/malloc/(?:block-list|cpu-caches|free-list|resizing-heap|tagged-heap)',
];

/** Matches the path of such a file, as source or compiled. It captures the root and the extension. */
export const ALLOCATOR_FILE = new RegExp(
  `^(.*(?:src|dist))/(?:${COUNTED.join('|')})\\.([jt]s)$`.replaceAll('/', '[\\\\/]'),
);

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
