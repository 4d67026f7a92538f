// Synthetic traces of references, with Zipf-like popularity over a gibibyte of pages.
import { Random } from '../../dist/machine/random.js';

const PAGES = 262_144;

function referenceLog(lineOf) {
  return function* (events) {
    const random = new Random(1);
    for (let count = 0; count < events; count++) yield lineOf(Math.floor(PAGES ** random.next()), random);
  };
}

export const pages = referenceLog(String);

export const lackey = referenceLog(
  (page, random) => `${['I ', 'I ', ' L', ' S'][random.below(4)]} ${(0x400_0000 + 4096 * page).toString(16)},4`,
);

/** Like a trace of disk blocks: the pages are far apart, and one reference in ten is to a new one. */
export function* scatteredPages(events) {
  const random = new Random(1);
  for (let count = 0; count < events; count++) yield String(1009 * Math.floor((1 - random.next() ** 4) * (count / 10)));
}

const addressOf = (page) => `0x${(0x400_0000 + 4096 * page).toString(16)}`;
const letterOf = (random) => (random.below(4) === 0 ? 'W' : 'R');

const pinatrace = referenceLog((page, random) => `0x401130: ${letterOf(random)} ${addressOf(page)}`);
const memtrace = referenceLog((page, random) => `${addressOf(page)}:  8, ${letterOf(random).toLowerCase()}`);
const view = referenceLog((page) => `     7     3:    812 read         8 byte(s) @ ${addressOf(page)} by PC 0x401130`);
const letterFirst = referenceLog((page, random) => `${letterOf(random)},${addressOf(page)}`);
const arc = referenceLog((page) => `${page} 1 0 0`);
const table = referenceLog((page, random) => `1700000000,web,${letterOf(random)},${page},4096`);

function* referenceString(events) {
  const numbers = [...pages(events)];
  for (let at = 0; at < events; at += 20_000) yield numbers.slice(at, at + 20_000).join(' ');
}

const runs = [{ frames: 16_384 }];

/** The rows of the other formats of references. */
export const REFERENCE_CASES = [
  { name: 'pinatrace', lines: pinatrace, usual: 500_000, runs },
  { name: 'memtrace', lines: memtrace, usual: 300_000, runs },
  { name: 'drmemtrace view', lines: view, usual: 200_000, runs },
  { name: 'letter first', lines: letterFirst, usual: 500_000, runs },
  { name: 'ARC', lines: arc, usual: 500_000, runs },
  { name: 'reference string', lines: referenceString, usual: 200_000, generated: true, runs },
  { name: 'columns', lines: table, usual: 500_000, runs: [{ ...runs[0], readWith: { column: 4 } }] },
];
