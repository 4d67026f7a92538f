// The functions of extent(9) as calls, so that a workload can use them as a driver would. The path is a map's name.

import type { Machine } from '../../machine/machine.ts';
import type { Blocking, Cpu } from '../common/sleep.ts';
import { arg, type Errno, optional, syscallDefiner } from '../common/syscall.ts';
import type { ExtentMemory } from './descriptors.ts';
import {
  EX_BOUNDZERO,
  EX_CATCH,
  EX_CONFLICTOK,
  EX_FAST,
  EX_FILLED,
  EX_MALLOCOK,
  EX_NOCOALESCE,
  EX_NOWAIT,
  EX_WAITOK,
  EX_WAITSPACE,
  Extent,
  type ExtentError,
  ExtentMisuse,
} from './extent.ts';
import type { ExtentMaps, WorkloadMap } from './maps.ts';

interface ExtentHost {
  readonly cpu: Cpu;
  readonly extents: ExtentMaps;
  readonly machine: Pick<Machine, 'clock' | 'profile'>;
  readonly structures: {
    readonly extent: {
      allocate(bytes: number): Blocking<number>;
      allocateNoWait(bytes: number): number;
      free(address: number, bytes: number): void;
    };
  };
}

export interface ExtentContext {
  readonly host: ExtentHost;
  readonly process: { readonly namespace: object };
  readonly privileged: boolean;
}

const extentCall = syscallDefiner<ExtentContext>();

const MEMORY_FLAGS = { EX_NOWAIT, EX_WAITOK, EX_MALLOCOK };
/** `region` is a number of the workload's choice, by which it frees the region. */
const REGION_ARGS = { path: arg.text, region: optional(arg.unsigned) };

const memoryOf = ({ structures: { extent } }: ExtentHost): ExtentMemory => ({
  allocate: (bytes) => extent.allocateNoWait(bytes),
  free: (address, bytes) => extent.free(address, bytes),
  *awaitRoom(bytes, count) {
    const held: number[] = [];
    while (held.length < count && held.at(-1) !== 0) held.push(yield* extent.allocate(bytes));
    for (const address of held) if (address !== 0) extent.free(address, bytes);
    return held.at(-1) !== 0;
  },
});

/** This is assumed: for each gap, a search loads a region's two ends and its link, does six operations and two branches. */
function chargeSearch({ extents, machine: { clock, profile } }: ExtentHost, gaps: number): void {
  const { readNs, operationNs, branchNs } = profile.prices;
  extents.counts.searchedGaps += gaps;
  clock.spend(gaps * (3 * readNs + 6 * operationNs + 2 * branchNs));
}

/** Arguments that would make a real kernel panic only fail the call. */
function* refusingMisuse<Value>(run: () => Blocking<Value>): Blocking<Value | Errno> {
  try {
    return yield* run();
  } catch (error) {
    if (error instanceof ExtentMisuse) return 'EINVAL';
    throw error;
  }
}

const findMap = ({ host, process, privileged }: ExtentContext, name: string): WorkloadMap | Errno =>
  privileged ? (host.extents.of(process.namespace).get(name) ?? 'ENOENT') : 'EPERM';

/** Runs a call that may sleep on a map, and notes the state in which it leaves the map. */
function* withMap<Value>(
  context: ExtentContext,
  name: string,
  run: (map: WorkloadMap) => Blocking<Value>,
): Blocking<Value | Errno> {
  const map = findMap(context, name);
  if (typeof map === 'string') return map;
  map.users++;
  const result = yield* refusingMisuse(() => run(map));
  map.users--;
  const { counts } = context.host.extents;
  counts.peakGaps = Math.max(counts.peakGaps, map.extent.space.gapCount);
  counts.peakUsedShare = Math.max(counts.peakUsedShare, map.extent.space.usedShare);
  return result;
}

/** Makes a request for space, counts it, and returns the region's start. */
function* request(
  { extents: { counts }, machine: { clock } }: ExtentHost,
  { extent, regions }: WorkloadMap,
  { region, size }: { readonly region: number | undefined; readonly size: number },
  call: Blocking<bigint | ExtentError>,
): Blocking<number | Errno> {
  if (region !== undefined && regions.has(region)) return 'EEXIST';
  const { fragmentation } = extent.space;
  let step = call.next();
  counts.requests++;
  counts.fragmentationSum += fragmentation;
  while (!step.done) {
    const sleptAtNs = clock.nowNs;
    const wake = yield step.value;
    counts.waitNs += clock.nowNs - sleptAtNs;
    step = call.next(wake);
  }
  const start = step.value;
  if (typeof start === 'string') {
    counts.failures++;
    if (start === 'EAGAIN' && extent.space.freeSize >= size) counts.fragmentedFailures++;
    return start;
  }
  if (region !== undefined) regions.set(region, { start, size: BigInt(size) });
  return Number(start);
}

export const extentCalls = {
  /** The map has `size` addresses from `address`. A count makes it a fixed extent, with storage for so many regions. */
  extentcreate: extentCall(
    {
      path: arg.text,
      size: arg.unsigned,
      address: optional(arg.address, 0),
      count: optional(arg.unsigned),
      flags: optional(arg.flags({ EX_NOWAIT, EX_WAITOK, EX_NOCOALESCE, EX_FILLED })),
    },
    ({ host, process, privileged }, { path, size, address, count, flags }) =>
      refusingMisuse(function* (): Blocking<0 | Errno> {
        if (!privileged) return 'EPERM';
        if (!Number.isSafeInteger(address + size)) return 'EINVAL';
        const maps = host.extents.of(process.namespace);
        const range = { start: BigInt(address), end: BigInt(address + size - 1) };
        const wakeup = (channel: object): void => host.cpu.wakeup(channel);
        const searched = (gaps: number): void => chargeSearch(host, gaps);
        const config = { ...range, name: path, flags, storage: count, memory: memoryOf(host), wakeup, searched };
        const extent = yield* Extent.create(config);
        if (!extent) return 'ENOMEM';
        if (maps.has(path)) {
          extent.destroy();
          return 'EEXIST';
        }
        maps.set(path, { extent, regions: new Map(), users: 0 });
        return 0;
      }),
  ),

  extentdestroy: extentCall({ path: arg.text }, (context, { path }) => {
    const map = findMap(context, path);
    if (typeof map === 'string') return map;
    if (map.users > 0) return 'EBUSY';
    map.extent.destroy();
    context.host.extents.of(context.process.namespace).delete(path);
    return 0;
  }),

  /** This is extent_alloc, or with values extent_alloc_subregion: they are the first and last address to choose from. */
  extentalloc: extentCall(
    {
      ...REGION_ARGS,
      size: arg.unsigned,
      alignment: optional(arg.unsigned, 1),
      skew: optional(arg.unsigned, 0),
      boundary: optional(arg.unsigned, 0),
      values: optional(arg.integers, []),
      flags: optional(arg.flags({ ...MEMORY_FLAGS, EX_FAST, EX_WAITSPACE, EX_BOUNDZERO })),
    },
    (context, args) =>
      withMap(context, args.path, function* (map): Blocking<number | Errno> {
        const { values, flags: given = 0 } = args;
        const { fit } = context.host.extents;
        if ((values.length !== 0 && values.length !== 2) || !values.every(Number.isSafeInteger)) return 'EINVAL';
        const flags = EX_CATCH | { flags: given, first: given | EX_FAST, best: given & ~EX_FAST }[fit];
        const [size, alignment, skew, boundary] = [args.size, args.alignment, args.skew, args.boundary].map(BigInt);
        const wanted = { size, alignment, skew, boundary, flags };
        const [start, end] = values.map(BigInt);
        const call = values.length > 0 ? map.extent.allocSubregion({ start, end }, wanted) : map.extent.alloc(wanted);
        return yield* request(context.host, map, args, call);
      }),
  ),

  /** This is extent_alloc_region. */
  extentregion: extentCall(
    {
      ...REGION_ARGS,
      address: arg.address,
      size: arg.unsigned,
      flags: optional(arg.flags({ ...MEMORY_FLAGS, EX_WAITSPACE, EX_CONFLICTOK })),
    },
    (context, args) =>
      withMap(context, args.path, (map) => {
        const { address, size, flags = 0 } = args;
        function* allocate(): Blocking<bigint | ExtentError> {
          return (yield* map.extent.allocRegion(BigInt(address), BigInt(size), flags | EX_CATCH)) ?? BigInt(address);
        }
        return request(context.host, map, args, allocate());
      }),
  ),

  /** Frees a numbered region, or else `size` addresses from `address`. A region that was never granted gives ESRCH. */
  extentfree: extentCall(
    {
      ...REGION_ARGS,
      address: optional(arg.address, 0),
      size: optional(arg.unsigned, 0),
      flags: optional(arg.flags(MEMORY_FLAGS)),
    },
    (context, { path, region, address, size, flags = 0 }) =>
      withMap(context, path, function* ({ extent, regions }): Blocking<0 | Errno> {
        const range = region === undefined ? { start: BigInt(address), size: BigInt(size) } : regions.get(region);
        if (!range) return 'ESRCH';
        const error = yield* extent.free(range.start, range.size, flags | EX_CATCH);
        if (!error && region !== undefined) regions.delete(region);
        return error ?? 0;
      }),
  ),

  /** Returns the number of allocated regions, and then each as its first and last address, such as `2 0-15 32-39`. */
  extentprint: extentCall({ path: arg.text }, (context, { path }) => {
    const map = findMap(context, path);
    if (typeof map === 'string') return map;
    const regions = map.extent.regions();
    return [regions.length, ...regions.map(({ start, end }) => `${start}-${end}`)];
  }),
};
