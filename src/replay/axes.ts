// The half of each kind of policy that needs the kernel. results/axes.ts has the half that describes it.

import type { Policy } from '../kernel/common/policy.ts';
import { ALLOCATORS } from '../kernel/malloc/allocators/index.ts';
import { SCHEDULERS } from '../kernel/sched/schedulers/index.ts';
import { SEES_EVERY_REFERENCE } from '../kernel/vm/pager.ts';
import { PAGERS } from '../kernel/vm/pagers/index.ts';
import type { PolicyKind } from '../results/axes.ts';
import { hasProcesses } from '../workloads/trace/together.ts';
import type { Trace } from '../workloads/trace/workload.ts';
import type { Shape } from './plugins/shape.ts';

interface KernelAxis {
  /** The built-in policies. */
  readonly policies: readonly Policy<never, object, object>[];
  /** Gives the members that an object must have to be a policy of this kind. A kind may have several forms. */
  shapeOf(instance: object): Shape;
  /** Describes any further fault of a plugin that has all those members. `bound` is what the plugin declares. */
  findFault?(instance: Readonly<Record<string, unknown>>, bound: string | undefined): string | undefined;
  /** Whether a bound of this kind gains anything on these traces. Only then does the result mark it as a bound. */
  boundMatters(traces: readonly Trace[]): boolean;
}

const KERNEL_AXES = {
  allocator: {
    policies: ALLOCATORS,
    shapeOf: () => ({
      methods: ['allocate', 'free', 'blockBytes', 'forEachFreeBlock'],
      optionalMethods: ['idle'],
      numbers: ['headerBytes', 'structureBytes', 'powersOfTwoUpTo'],
    }),
    // An arena reveals nothing that a real kernel could not know.
    boundMatters: () => false,
  },
  scheduler: {
    policies: SCHEDULERS,
    shapeOf: () => ({
      methods: ['admit', 'enqueue', 'pick', 'sliceNs'],
      optionalMethods: ['ran', 'blocked', 'tick', 'resumed'],
    }),
    boundMatters: hasProcesses,
  },
  pager: {
    policies: PAGERS,
    shapeOf: (pager) => ({
      methods: ['admit', 'remove', ...('sweep' in pager ? ['sweep', 'deactivate', 'inactive'] : ['evict'])],
      optionalMethods: ['referenced', 'forget', 'restore'],
    }),
    findFault(pager, bound) {
      if ('sweep' in pager && 'evict' in pager) return 'a pager has either evict or sweep, not both';
      return pager.referenced && !bound
        ? `no hardware reports each reference, so a pager with the method referenced must declare bound: '${SEES_EVERY_REFERENCE}'`
        : undefined;
    },
    boundMatters: (traces) => traces.some(({ references }) => references.count > 0),
  },
} satisfies Record<PolicyKind, KernelAxis>;

/** Gives an entry without its particular types, for code that treats all kinds alike. */
export const kernelAxis = (kind: PolicyKind): KernelAxis => KERNEL_AXES[kind];

export const builtInNames = (kind: PolicyKind): string[] => kernelAxis(kind).policies.map(({ name }) => name);

type Create<Kind extends PolicyKind> = (typeof KERNEL_AXES)[Kind]['policies'][number]['create'];

/** For each kind, the function through which the kernel creates its policy. */
export type PolicyFactories = {
  readonly [Kind in PolicyKind]: (host: Parameters<Create<Kind>>[0]) => ReturnType<Create<Kind>>;
};
