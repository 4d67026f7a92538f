import { closest, distance } from 'fastest-levenshtein';

/** An error in what the user supplied: a file, an option or a parameter. The message says where and why. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** Gives an InputError as the promise's value. Any other error still rejects it. */
export const orInputError = <Value>(promise: Promise<Value>): Promise<Value | InputError> =>
  promise.catch((error) => {
    if (error instanceof InputError) return error;
    throw error;
  });

export const abbreviate = (text: string): string => (text.length > 100 ? `${text.slice(0, 97)}...` : text);

/** Formats a piece of the user's input for a message: in quotes, on one line, and not too long. */
export function quote(text: string): string {
  return JSON.stringify(abbreviate(text));
}

/** Tells whether `word` could be a misspelling of `meant`. */
export const isNearMiss = (word: string, meant: string): boolean =>
  distance(word.toLowerCase(), meant.toLowerCase()) <= Math.max(1, Math.floor(word.length / 3));

/** Returns the advice that follows "unknown X": the likely spelling if there is one, and otherwise all the choices. */
export function suggestion(word: string, choices: readonly string[]): string {
  if (choices.length === 0) return 'there are none';
  const nearest = choices.find((choice) => choice.toLowerCase() === word.toLowerCase()) ?? closest(word, choices);
  return isNearMiss(word, nearest) ? `did you mean ${quote(nearest)}?` : `choose from ${choices.join(', ')}`;
}

/** Finds the item called `name`, or throws an error with a suggestion. `kind` says what the items are. */
export function findByName<T extends { readonly name: string }>(items: readonly T[], name: string, kind: string): T {
  const found = items.find((item) => item.name === name);
  if (found) return found;
  const names = items.map((item) => item.name);
  throw new InputError(`unknown ${kind} ${quote(name)}; ${suggestion(name, names)}`);
}
