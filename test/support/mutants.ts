// Damages a text at random, to test that a reader refuses bad input with a proper error.
import fc from 'fast-check';

/** Numbers and words that readers are likely to mishandle. */
const NUMBERS = [
  '0',
  '-1',
  '1',
  '0.5',
  '1,5',
  '1e9',
  '1e400',
  '65536',
  '2147483648',
  '4294967296',
  '9007199254740993',
  '0xffffffffffffffff',
  '9'.repeat(400),
  'NaN',
  '',
];
const WORDS = [
  '__proto__',
  'constructor',
  'null',
  '&a',
  '*a',
  '<<',
  '[]',
  '{}',
  '?',
  '\0',
  '\xff',
  '\x1b[',
  '\xef\xbb\xbf',
];
const CHARACTERS = [...'\n\r\t ,;"\'-+=()[]{}<>#:.\\/x9f'];

const spliced = (text, at, cut, added) => text.slice(0, at) + added + text.slice(at + cut);

/** Makes an edit that replaces one match of the pattern. `change` gets that match, a second one, and a random number. */
export const replaceMatch = (pattern, change) => (text, first, second) => {
  const found = [...text.matchAll(pattern)];
  if (found.length === 0) return text;
  const [one, other] = [first, second].map((choice) => found[choice % found.length]);
  return spliced(text, one.index, one[0].length, change(one[0], other[0], second));
};
export const oneOf = (choices) => (_one, _other, choice) => choices[choice % choices.length];
const LINE = /.*\n/g;

/** Each edit takes the text and two random numbers. */
const EDITS = [
  (text, at, cut) => spliced(text, at % (text.length + 1), cut % 8, ''),
  (text, at, choice) => spliced(text, at % (text.length + 1), at % 2, CHARACTERS[choice % CHARACTERS.length]),
  (text, at) => text.slice(0, at % (text.length + 1)),
  replaceMatch(/0x[\da-f]+|\d+/g, oneOf(NUMBERS)),
  replaceMatch(/0x[\da-f]+|\d+/g, (_one, other) => other),
  replaceMatch(/\w+/g, oneOf(WORDS)),
  replaceMatch(/\w+/g, (_one, other) => other),
  replaceMatch(LINE, () => ''),
  replaceMatch(LINE, (one, other) => one + other),
];

/** Damaged copies of a text, as bytes. The seed is that of all property tests. */
export function mutantsOf(text, count) {
  const choice = fc.noBias(fc.nat());
  const edits = fc.array(fc.tuple(fc.constantFrom(...EDITS), choice, choice), { minLength: 1, maxLength: 4 });
  return fc
    .sample(edits, count)
    .map((all) => all.reduce((now, [edit, first, second]) => edit(now, first, second), text))
    .map((mutant) => Buffer.from(mutant, 'latin1'));
}
