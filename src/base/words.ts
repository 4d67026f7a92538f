// Reads the words that users type, the same way in a suite and on the command line.

const BOOLEAN_WORDS = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** Looks up a word from the input. An inherited member, such as `constructor`, is not found. */
export const lookUp = <Value>(table: Readonly<Record<string, Value>>, word: string): Value | undefined =>
  Object.hasOwn(table, word) ? table[word] : undefined;

/** Returns a form that is the same for all spellings of a word. */
export const canonicalWord = (word: unknown): string =>
  String(word)
    .toLowerCase()
    .replace(/[\s_-]/g, '');

/** Gives undefined for a word that means neither true nor false. */
export const booleanOf = (word: string): boolean | undefined => lookUp(BOOLEAN_WORDS, canonicalWord(word));
