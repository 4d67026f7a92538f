// Synthetic logs of allocations. Each generator yields about `events` records, and the same ones every time.
import { Random } from '../../dist/machine/random.js';

/** How many short-lived blocks there are at once, and how many of the blocks that outlast them. */
const YOUNG = 64;
const OLD = 8192;
const OLD_SHARE = 0.1;

/** Yields `[block, size]` for an allocation and `[block]` for a free. Sizes are 8 B to 8 KiB, mostly small. */
function* requests(events, old) {
  const random = new Random(1);
  const live = new Uint8Array(YOUNG + old);
  for (let count = 0; count < events; count++) {
    const block = random.next() < OLD_SHARE ? YOUNG + random.below(old) : random.below(YOUNG);
    live[block] ^= 1;
    yield live[block] ? [block, Math.floor(8 * 1024 ** (random.next() ** 2))] : [block];
  }
}

function heapLog(head, allocation, free) {
  return function* (events, old = OLD) {
    yield* head(events, YOUNG + old);
    let count = 0;
    for (const [block, size] of requests(events, old))
      yield size ? allocation(block, size, count++) : free(block, count++);
  };
}

const noHead = () => [];
const pointer = (block) => (0x1000_0000 + 8192 * block).toString(16);

/** What `perf script` writes before an event's name. */
export const perfHeading = (command, pid, us) =>
  `${command.padStart(16)} ${String(pid).padStart(5)} [000] ${(1000 + us / 1e6).toFixed(6)}:`;

export const kmem = heapLog(
  noHead,
  (block, size, us) =>
    `${perfHeading('make', 4000, us)} kmem:kmalloc: call_site=site_${size % 40}+0x24 ptr=0xffff8d15${pointer(block)} bytes_req=${size} bytes_alloc=${size} gfp_flags=GFP_KERNEL node=-1 accounted=false`,
  (block, us) => `${perfHeading('make', 4000, us)} kmem:kfree: call_site=release+0x71 ptr=0xffff8d15${pointer(block)}`,
);

export const mtrace = heapLog(
  () => ['= Start'],
  (block, size) => `@ ./program:[0x${4000 + (size % 40)}] + 0x5633${pointer(block)} 0x${size.toString(16)}`,
  (block) => `@ ./program:[0x5000] - 0x5633${pointer(block)}`,
);

export const valgrind = heapLog(
  () => ['==7== Memcheck, a memory error detector'],
  (block, size) => `--7-- malloc(${size}) = 0x${pointer(block).toUpperCase()}`,
  (block) => `--7-- free(0x${pointer(block).toUpperCase()})`,
);

const SITES = 40;
const heaptrackTop = ['v 10400 3', 'X ./program', 'I 1000 100000'];
const forEachSite = (line) => Array.from({ length: SITES }, (_, site) => line(site));

const heaptrackRaw = heapLog(
  () => [...heaptrackTop, 'm 7 program 4000 0 1000', ...forEachSite((site) => `t ${4000 + site} 0`)],
  (block, size) => `+ ${size.toString(16)} ${(1 + (size % SITES)).toString(16)} 5633${pointer(block)}`,
  (block) => `- 5633${pointer(block)}`,
);

/** A block's kind must be the same when it is freed, so its number gives its size. */
const heaptrackInterpreted = heapLog(
  () => [...heaptrackTop, ...forEachSite((site) => `a ${(8 + 24 * site).toString(16)} 0`)],
  (block) => `+ ${(block % SITES).toString(16)}`,
  (block) => `- ${(block % SITES).toString(16)}`,
);

const ltrace = heapLog(
  noHead,
  (block, size) => `4000 program->malloc(${size})                = 0x5633${pointer(block)}`,
  (block) => `4000 program->free(0x5633${pointer(block)})     = <void>`,
);

export const HEAP_PROFILER_CASES = [
  { name: 'heaptrack, raw', lines: heaptrackRaw, usual: 1_000_000 },
  { name: 'heaptrack, interpreted', lines: heaptrackInterpreted, usual: 1_500_000 },
  { name: 'ltrace', lines: ltrace, usual: 200_000 },
];

export const rep = heapLog(
  (events, blocks) => [0, blocks, events, 1],
  (block, size) => `a ${block} ${size}`,
  (block) => `f ${block}`,
);

export const allocationCsv = heapLog(
  () => ['op,id,size'],
  (block, size) => `alloc,${block},${size}`,
  (block) => `free,${block},`,
);

/** The old blocks, and so the holes between them, are in proportion to the length. */
export const growingHeap = (events) => rep(events, events / 20);
