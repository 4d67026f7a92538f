import { read } from './files.ts';

/** A workload that refers to these page numbers in turn. */
export const pageTrace = (pages) => read(pages.map(String), { format: 'pages' });

/** Counts the faults of `fifo`, `lru`, `clock` or `opt` straight from the textbook definition, as an independent check. */
export function modelFaults(pager, pages, frames) {
  const memory = [];
  const used = new Set();
  const nextUse = (page, at) => (pages.includes(page, at) ? pages.indexOf(page, at) : pages.length);
  let faults = 0;
  for (const [at, page] of pages.entries()) {
    if (!memory.includes(page)) {
      faults++;
      if (memory.length === frames) {
        if (pager === 'opt') memory.sort((a, b) => nextUse(b, at) - nextUse(a, at));
        while (pager === 'clock' && used.delete(memory[0])) memory.push(memory.shift());
        memory.shift();
      }
      memory.push(page);
    } else if (pager === 'lru') memory.push(...memory.splice(memory.indexOf(page), 1));
    used.add(page);
  }
  return faults;
}
