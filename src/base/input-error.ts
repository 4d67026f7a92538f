import { closest, distance } from 'fastest-levenshtein';

/** A fault in what the user gave us: a file, an option or a parameter. The message says where and why. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

export const abbreviate = (text: string): string => (text.length > 100 ? `${text.slice(0, 97)}...` : text);

/** Shows a piece of the user's input inside a message: quoted, on one line, and not too long. */
export function quote(text: string): string {
  return JSON.stringify(abbreviate(text));
}

export const isNearMiss = (word: string, meant: string): boolean =>
  distance(word.toLowerCase(), meant.toLowerCase()) <= Math.max(1, Math.floor(word.length / 3));

/** What to add to "unknown X": the near miss if there is one, and else all the choices. */
export function suggestion(word: string, choices: readonly string[]): string {
  if (choices.length === 0) return 'there are none';
  const nearest = choices.find((choice) => choice.toLowerCase() === word.toLowerCase()) ?? closest(word, choices);
  return isNearMiss(word, nearest) ? `did you mean ${quote(nearest)}?` : `choose from ${choices.join(', ')}`;
}

/** Finds the item called `name`, or says which names there are. */
export function findByName<T extends { readonly name: string }>(items: readonly T[], name: string, kind: string): T {
  const found = items.find((item) => item.name === name);
  if (found) return found;
  throw new InputError(
    `unknown ${kind} ${quote(name)}; ${suggestion(
      name,
      items.map((item) => item.name),
    )}`,
  );
}
