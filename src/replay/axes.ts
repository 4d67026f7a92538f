// The half of each kind of policy that needs the kernel. results/axes.ts has the half that describes it.

import { KIB } from '../base/units.ts';
import { SECTOR_BYTES } from '../kernel/buffer/buffer.ts';
import type { Policy } from '../kernel/common/policy.ts';
import { FILESTORES } from '../kernel/filestore/filestores/index.ts';
import { ALLOCATORS } from '../kernel/malloc/allocators/index.ts';
import { isPowerOfTwo } from '../machine/bits.ts';
import '../kernel/malloc/allocators/require-counting.ts';
import { nfs } from '../kernel/nfs/filestore.ts';
import { SCHEDULERS } from '../kernel/sched/schedulers/index.ts';
import { SEES_EVERY_REFERENCE } from '../kernel/vm/pager.ts';
import { PAGERS } from '../kernel/vm/pagers/index.ts';
import { type PolicyKind, withArticle } from '../results/axes.ts';
import { hasProcesses } from '../workloads/trace/together.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import { misspellingHint } from './plugins/members.ts';
import { allocatorRules, filestoreRules, type HookRules, pagerRules, schedulerRules } from './plugins/return-rules.ts';

/** The members that the kernel will use. A plugin's types are not checked, so its object is checked for these. */
interface Shape {
  readonly methods: readonly string[];
  readonly optionalMethods: readonly string[];
  /** Optional methods that the first release did not document. A module from then may use such a name for data. */
  readonly laterMethods: readonly string[];
  readonly numbers?: readonly string[];
  readonly optionalNumbers?: readonly string[];
}

interface KernelAxis {
  /** The built-in policies. */
  readonly policies: readonly Policy<never, object, object>[];
  /** Gives the members that an object must have to be a policy of this kind. A kind may have several forms. */
  shapeOf(instance: object): Shape;
  /** Gives what each hook of one instance must return. */
  rulesFor(host: never): HookRules;
  /** Describes any further fault of a plugin that has all those members. `bound` is what the plugin declares. */
  findFault?(instance: Readonly<Record<string, unknown>>, bound: string | undefined): string | undefined;
  /** Whether a bound of this kind gains anything on these traces. Only then does the result mark it as a bound. */
  boundMatters(traces: readonly Trace[]): boolean;
}

const MAX_BLOCK_BYTES = 64 * KIB;

const KERNEL_AXES = {
  allocator: {
    policies: ALLOCATORS,
    rulesFor: allocatorRules,
    shapeOf: () => ({
      methods: ['allocate', 'free', 'blockBytes', 'forEachFreeBlock'],
      optionalMethods: ['idle'],
      laterMethods: ['resizeBlock'],
      numbers: ['headerBytes', 'structureBytes', 'powersOfTwoUpTo'],
    }),
    // An arena reveals nothing that a real kernel could not know.
    boundMatters: () => false,
  },
  scheduler: {
    policies: SCHEDULERS,
    rulesFor: schedulerRules,
    shapeOf: () => ({
      methods: ['admit', 'enqueue', 'pick', 'sliceNs'],
      optionalMethods: ['ran', 'blocked', 'tick', 'resumed', 'selectCpu'],
      laterMethods: ['rank', 'yielded'],
    }),
    boundMatters: hasProcesses,
  },
  pager: {
    policies: PAGERS,
    rulesFor: pagerRules,
    shapeOf: (pager) => ({
      methods: ['admit', 'remove', ...('sweep' in pager ? ['sweep', 'deactivate', 'inactive'] : ['evict'])],
      optionalMethods: ['referenced', 'forget', 'restore'],
      laterMethods: ['firstUsed', 'sweep' in pager ? 'lowWatermark' : 'inactive'],
    }),
    findFault(pager, bound) {
      if ('sweep' in pager && 'evict' in pager) return 'a pager has either evict or sweep, not both';
      return pager.referenced && !bound
        ? `no hardware reports each reference, so a pager with the method referenced must declare bound: '${SEES_EVERY_REFERENCE}'`
        : undefined;
    },
    boundMatters: (traces) => traces.some(({ references, programs }) => references.count > 0 || programs),
  },
  filestore: {
    policies: [...FILESTORES, nfs],
    rulesFor: filestoreRules,
    shapeOf: () => ({
      methods: ['allocateInode', 'freeInode', 'inodeAddress', 'allocateBlock', 'freeBlock'],
      optionalMethods: ['growBlock', 'reallocateBlocks', 'mapAddress', 'check'],
      laterMethods: [],
      numbers: ['blockBytes', 'fragmentBytes'],
      optionalNumbers: ['directBlocks', 'clusterBlocks', 'inodeCount'],
    }),
    findFault(layout) {
      const numbers = layout as Readonly<Record<string, number>>;
      const { blockBytes, fragmentBytes, directBlocks = 1, clusterBlocks = 1, inodeCount = 1 } = numbers;
      if (!isPowerOfTwo(blockBytes) || blockBytes < SECTOR_BYTES || blockBytes > MAX_BLOCK_BYTES)
        return `the filestore's blockBytes is ${blockBytes}, but must be a power of two from ${SECTOR_BYTES} to ${MAX_BLOCK_BYTES}`;
      if (!isPowerOfTwo(fragmentBytes) || fragmentBytes < SECTOR_BYTES || fragmentBytes > blockBytes)
        return `the filestore's fragmentBytes is ${fragmentBytes}, but must be a power of two from ${SECTOR_BYTES} to its blockBytes`;
      if (!Number.isInteger(directBlocks) || directBlocks < 1)
        return `the filestore's directBlocks is ${directBlocks}, but must be a whole number from 1`;
      if (!Number.isSafeInteger(inodeCount) || inodeCount < 1)
        return `the filestore's inodeCount is ${inodeCount}, but must be a whole number from 1`;
      return Number.isInteger(clusterBlocks) && clusterBlocks >= 1
        ? undefined
        : `the filestore's clusterBlocks is ${clusterBlocks}, but must be a whole number from 1`;
    },
    // A partition reveals nothing that a real kernel could not know.
    boundMatters: () => false,
  },
} satisfies Record<PolicyKind, KernelAxis>;

/** Gives an entry without its particular types, for code that treats all kinds alike. */
export const kernelAxis = (kind: PolicyKind): KernelAxis => KERNEL_AXES[kind];

export const builtInNames = (kind: PolicyKind): string[] => kernelAxis(kind).policies.map(({ name }) => name);

/** What `all` stands for. NFS is another deployment, and no rival of the filestores, so it runs only when it is named. */
export const namesInAll = (kind: PolicyKind): string[] => builtInNames(kind).filter((name) => name !== nfs.name);

type Create<Kind extends PolicyKind> = (typeof KERNEL_AXES)[Kind]['policies'][number]['create'];

/** For each kind, the function through which the kernel creates its policy. */
export type PolicyFactories = {
  readonly [Kind in PolicyKind]: (host: Parameters<Create<Kind>>[0]) => ReturnType<Create<Kind>>;
};

const typeOf = (instance: object, member: string): string => typeof Reflect.get(instance, member);

/** Lists the methods that the kernel looks for in this instance. */
export function hookNamesOf(kind: PolicyKind, instance: object): string[] {
  const { methods, optionalMethods, laterMethods } = kernelAxis(kind).shapeOf(instance);
  return [...methods, ...optionalMethods, ...laterMethods];
}

/** Lists the numbers that the kernel reads from this instance. */
export function numberNamesOf(kind: PolicyKind, instance: object): string[] {
  const { numbers = [], optionalNumbers = [] } = kernelAxis(kind).shapeOf(instance);
  return [...numbers, ...optionalNumbers];
}

/** Lists the methods of this kind of policy that the instance has. */
export const methodsOf = (kind: PolicyKind, instance: object): string[] =>
  hookNamesOf(kind, instance).filter((name) => typeOf(instance, name) === 'function');

/** Says why the value that a plugin's `create` returned cannot serve as this kind of policy, or gives undefined. */
export function findPluginFault(kind: PolicyKind, instance: unknown, bound: string | undefined): string | undefined {
  if (instance instanceof Promise) return 'create cannot be async';
  if (typeof instance !== 'object' || instance === null)
    return `create must return ${withArticle(kind)}, not ${String(instance)}`;
  const { shapeOf, findFault } = kernelAxis(kind);
  const { methods, optionalMethods, numbers = [] } = shapeOf(instance);
  const expected = [...methods, ...optionalMethods.filter((name) => typeOf(instance, name) !== 'undefined')];
  const known = [...hookNamesOf(kind, instance), ...numbers];
  const lacking = (names: readonly string[], type: string, noun: string): string[] =>
    names
      .filter((name) => typeOf(instance, name) !== type)
      .map((name) => `the ${noun} ${name}${misspellingHint(instance, name, known)}`);
  const missing = [...lacking(expected, 'function', 'method'), ...lacking(numbers, 'number', 'number')];
  if (missing.length > 0) return `the ${kind} that create returns lacks ${missing.join(', ')}`;
  const wrong = numbers.find((name) => Number.isNaN(Reflect.get(instance, name)));
  if (wrong) return `the ${kind}'s ${wrong} is NaN, but must be a number`;
  return findFault?.(instance as Record<string, unknown>, bound);
}
