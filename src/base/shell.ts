/** Quotes a word unless it is safe as it is. zsh would expand a word that begins with `=`. */
const quoteForShell = (word: string): string =>
  /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** Joins the words of a command that a message tells the user to run, so that it can be pasted into a shell. */
export const shellWords = (...words: readonly string[]): string => words.map(quoteForShell).join(' ');
