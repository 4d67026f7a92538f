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
