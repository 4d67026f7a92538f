// Carries the comments of a program into its translation, each before the first statement on or after its line.

import type { Comment, Place } from '../place.ts';
import { comment, type FortranLine } from './lines.ts';

export class Comments {
  /** The comments of each file that are yet to be written, with the next one last. */
  private readonly waiting = new Map<string, Comment[]>();

  constructor(comments: readonly Comment[]) {
    for (const each of [...comments].reverse())
      if (!this.waiting.get(each.place.file)?.push(each)) this.waiting.set(each.place.file, [each]);
  }

  /** A comment beside something else, such as a declaration, comes with its whole line, which is what it speaks of. */
  takeUpTo({ file, line }: Place): FortranLine[] {
    const waiting = this.waiting.get(file) ?? [];
    const due = waiting.splice(waiting.findLastIndex(({ place }) => place.line > line) + 1).reverse();
    return due.flatMap(({ place, text }) =>
      comment(place.line === line || /^\s*#/.test(place.text) ? text : place.text),
    );
  }
}
