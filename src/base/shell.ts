/** A word as a shell must be given it. zsh would expand one that begins with `=`. */
const forShell = (word: string): string =>
  /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

/** Words for a command that the user is told to run, so that it can be pasted into a shell. */
export const shellWords = (...words: readonly string[]): string => words.map(forShell).join(' ');
