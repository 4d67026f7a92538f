import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { newFolder } from './files.ts';

/** The source of examples/KIND.ts. Each edit is `[before, after]`, and replaces the first `before`. */
export function example(kind, ...edits) {
  return edits.reduce(
    (text, [before, after]) => {
      if (!text.includes(before)) throw new Error(`examples/${kind}.ts no longer has: ${before}`);
      return text.replace(before, after);
    },
    readFileSync(`examples/${kind}.ts`, 'utf8'),
  );
}

/** The number of the first line that has `piece`. */
export const lineOf = (text, piece) => text.split('\n').findIndex((line) => line.includes(piece)) + 1;

/** A folder outside the checkout, with these files and no node_modules. */
export function folderOf(files) {
  const folder = newFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}
