import { pages } from './references.mjs';

/** The references of `pages` as libCacheSim's records, each a string of bytes. Every id is said to come again. */
export function* oracleGeneral(events) {
  const record = Buffer.alloc(24);
  let position = 0;
  for (const page of pages(events)) {
    record.writeUInt32LE(position++);
    record.writeUInt32LE(Number(page), 4);
    record.writeUInt32LE(4096, 12);
    record.writeUInt32LE(position + 1, 16);
    yield record.toString('latin1');
  }
}
