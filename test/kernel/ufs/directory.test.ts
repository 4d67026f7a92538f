import fc from 'fast-check';
import { expect, test } from 'vitest';
import { entryBytes } from '../../../src/kernel/fs/listing.ts';
import { Directory } from '../../../src/kernel/ufs/directory.ts';

const FILE = { inode: {} };
const listing = (directory) => directory.entriesIn(0, Number.POSITIVE_INFINITY);
const layout = (directory) => listing(directory).map(({ name, offset, length }) => [name[0], offset, length]);

/** A name whose entry takes this many bytes. */
const named = (letter, bytes) => letter.repeat(bytes - 9);

function directoryOf(...names) {
  const directory = new Directory(FILE, FILE);
  for (const name of names) directory.add(name, FILE);
  return directory;
}

test('an entry has 8 bytes, and the name with its null, padded to four', () => {
  expect([1, 3, 4, 7, 8, 255].map((length) => entryBytes('x'.repeat(length)))).toEqual([12, 12, 16, 16, 20, 264]);
});

test('free space belongs to the entry before it, and that of neighbours is merged and reused', () => {
  const directory = directoryOf('a', 'b', 'c');
  for (const name of 'ab') directory.remove(directory.find(name));
  expect(layout(directory)).toEqual([
    ['.', 0, 12],
    ['.', 12, 36],
    ['c', 48, 464],
  ]);
  expect(directory.add(named('d', 24), FILE).offset).toBe(24);
});

test('a chunk is compacted as far as needed, and only if no gap anywhere is large enough', () => {
  const names = [...'abcd'].map((letter) => named(letter, 100));
  const withHoles = () => {
    const directory = directoryOf(...names, named('e', 88));
    for (const name of [names[0], names[2]]) directory.remove(directory.find(name));
    return directory;
  };
  const [tight, roomy] = [withHoles(), withHoles()];
  expect([tight.hasRoomFor(named('f', 200)), tight.hasRoomFor(named('f', 204))]).toEqual([true, false]);
  tight.add(named('f', 160), FILE);
  expect(layout(tight).slice(2)).toEqual([
    ['b', 24, 100],
    ['f', 124, 200],
    ['d', 324, 100],
    ['e', 424, 88],
  ]);
  roomy.growTo(1024);
  expect(roomy.add(named('f', 160), FILE).offset).toBe(512);
});

test('entries never overlap or cross a chunk, and a directory grows only when no chunk has room', () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.constantFrom(...'abcd'), fc.constantFrom(1, 4, 30, 99, 170, 255)), {
        maxLength: 120,
        size: 'max',
      }),
      (steps) => {
        const directory = directoryOf();
        const names = new Set(['.', '..']);
        for (const name of steps.map(([letter, length]) => letter.repeat(length))) {
          if (names.delete(name)) {
            directory.remove(directory.find(name));
            continue;
          }
          const free = new Array(directory.bytes / 512).fill(512);
          for (const entry of listing(directory)) free[entry.offset >> 9] -= entryBytes(entry.name);
          expect(directory.hasRoomFor(name)).toBe(Math.max(...free) >= entryBytes(name));
          if (!directory.hasRoomFor(name)) directory.growTo(directory.bytes + 512);
          directory.add(name, FILE);
          names.add(name);
        }
        const entries = listing(directory);
        expect(entries.map(({ name }) => name).sort()).toEqual([...names].sort());
        expect(
          entries.filter(({ name, offset, length }) => length < entryBytes(name) || (offset % 512) + length > 512),
        ).toEqual([]);
      },
    ),
  ));
