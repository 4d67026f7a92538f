// Where in its source a part of a program stands, and the error that names such a place.

import { abbreviate, InputError } from '../base/input-error.ts';

/** One line of a source file. All that stands on a line shares one of these, and a macro's tokens have that of its use. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly text: string;
}

/** The text is what follows the sharp sign. */
export interface Comment {
  readonly place: Place;
  readonly text: string;
}

export const describePlace = ({ file, line }: Place): string => `${file}:${line}`;

/** Gives `file.e:LINE: cause`, and below it the line itself, with its control characters made harmless. */
export function messageAt(place: Place, cause: string): string {
  const text = abbreviate(place.text.trim().replace(/\p{Cc}/gu, ' '));
  return `${describePlace(place)}: ${cause}${text && `\n    ${text}`}`;
}

/** The error for a wrong program. */
export const errorAt = (place: Place, cause: string): InputError => new InputError(messageAt(place, cause));
