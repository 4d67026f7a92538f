// Gives the lines of a program, with each include replaced by the lines of its file.

import { InputError, quote } from '../../base/input-error.ts';
import { MAX_EFL_EXPANSION_DEPTH, MAX_EFL_INCLUDES, MAX_EFL_TEXT_BYTES, tooLong, tooMany } from '../../base/limits.ts';
import { type Comment, errorAt, type Place } from '../place.ts';
import { decodeUtf8, readLines, type SourceLine, trimBlanks } from './lines.ts';
import type { EflSource, ReadInclude } from './source.ts';

/** The original compiler also takes a name in quotes or in parentheses, and lets a comment follow it. */
const FILE_NAME = /^(?:\([ \t]*)?(?:"([^"]+)"|'([^']+)'|([^ \t"'()#;]+))(?:[ \t]*\))?[ \t]*(?:#.*)?$/s;

export class ProgramText {
  readonly comments: Comment[] = [];
  private readonly open: { readonly file: string; readonly lines: Iterator<SourceLine, undefined> }[] = [];
  private readonly readInclude: ReadInclude;
  private bytes = 0;
  private includes = 0;

  constructor(source: EflSource, readInclude: ReadInclude) {
    this.readInclude = readInclude;
    this.enter(source, { file: source.file, line: 1, text: '' });
  }

  nextLine(): SourceLine | undefined {
    for (let top = this.open.at(-1); top; top = this.open.at(-1)) {
      const line = top.lines.next().value;
      if (!line) this.open.pop();
      else if (line.kind === 'include') this.include(line.text, line.segments[0].place);
      else return line;
    }
    return undefined;
  }

  /** Counts text that a file or a macro adds at this place against the limit. */
  countText(bytes: number, place: Place): void {
    this.bytes += bytes;
    if (this.bytes > MAX_EFL_TEXT_BYTES)
      throw errorAt(place, tooLong('the program, with its includes and macros expanded,', MAX_EFL_TEXT_BYTES));
  }

  private enter(source: EflSource, place: Place): void {
    this.countText(source.bytes.length, place);
    this.open.push({ file: source.file, lines: readLines(source, this.comments) });
  }

  private include(text: string, place: Place): void {
    const match = FILE_NAME.exec(trimBlanks(text));
    if (!match) throw errorAt(place, '"include" takes the name of one file, and nothing else may be on its line');
    if (++this.includes > MAX_EFL_INCLUDES) throw errorAt(place, tooMany(MAX_EFL_INCLUDES, 'includes'));
    if (this.open.length > MAX_EFL_EXPANSION_DEPTH)
      throw errorAt(place, `includes are nested deeper than the limit of ${MAX_EFL_EXPANSION_DEPTH}`);
    const name = decodeUtf8(match[1] ?? match[2] ?? match[3]);
    const source = this.read(name, place);
    if (this.open.some(({ file }) => file === source.file)) throw errorAt(place, `${quote(name)} includes itself`);
    this.enter(source, place);
  }

  private read(name: string, place: Place): EflSource {
    try {
      return this.readInclude(name, place.file);
    } catch (error) {
      throw error instanceof InputError ? errorAt(place, error.message) : error;
    }
  }
}
