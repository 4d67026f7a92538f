// What a module's `create` must return, for each kind of policy.

import { SEES_EVERY_REFERENCE } from '../../kernel/vm/pager.ts';
import { POLICY_KINDS, type PolicyKind } from '../../results/result.ts';

type Instance = Readonly<Record<string, unknown>>;

interface Shape {
  readonly methods: readonly string[];
  readonly optional: readonly string[];
  readonly numbers?: readonly string[];
}

const SHAPES: Readonly<Record<PolicyKind, Shape>> = {
  allocator: {
    methods: ['allocate', 'free', 'blockBytes', 'forEachFreeBlock'],
    optional: ['idle'],
    numbers: ['headerBytes', 'structureBytes', 'powersOfTwoUpTo'],
  },
  scheduler: { methods: ['admit', 'enqueue', 'pick', 'sliceNs'], optional: ['ran', 'blocked', 'tick', 'resumed'] },
  pager: { methods: ['admit', 'remove', 'evict'], optional: ['referenced', 'forget', 'restore'] },
};
const DAEMON: Shape = { ...SHAPES.pager, methods: ['admit', 'remove', 'sweep', 'deactivate', 'inactive'] };

const shapeOf = (kind: PolicyKind, instance: object): Shape =>
  kind === 'pager' && 'sweep' in instance ? DAEMON : SHAPES[kind];

export const withArticle = (kind: PolicyKind): string => `${kind === 'allocator' ? 'an' : 'a'} ${kind}`;

/** Those of its methods that the kernel calls. */
export function methodsOf(kind: PolicyKind, instance: object): string[] {
  const { methods, optional } = shapeOf(kind, instance);
  return [...methods, ...optional].filter((name) => typeof (instance as Instance)[name] === 'function');
}

/** The kind that it has the most methods of; undefined if there is a tie. */
export function nearestKind(made: unknown): PolicyKind | undefined {
  const counts = POLICY_KINDS.map((kind) => methodsOf(kind, Object(made)).length);
  const nearest = POLICY_KINDS.filter((_, index) => counts[index] === Math.max(...counts));
  return nearest.length === 1 ? nearest[0] : undefined;
}

/** Why `made` cannot serve as this kind of policy; undefined if it can. `bound` is what its module declares. */
export function misfit(kind: PolicyKind, made: unknown, bound: string | undefined): string | undefined {
  if (made instanceof Promise) return 'create cannot be async';
  if (typeof made !== 'object' || made === null) return `create must return ${withArticle(kind)}, not ${String(made)}`;
  const instance = made as Instance;
  const { methods, optional, numbers = [] } = shapeOf(kind, made);
  const needed = [...methods, ...optional.filter((name) => instance[name] !== undefined)];
  const missing = [
    ...needed.filter((name) => typeof instance[name] !== 'function').map((name) => `the method ${name}`),
    ...numbers.filter((name) => typeof instance[name] !== 'number').map((name) => `the number ${name}`),
  ];
  if (missing.length > 0) return `the ${kind} that create returns lacks ${missing.join(', ')}`;
  if (kind !== 'pager') return undefined;
  if ('sweep' in made && 'evict' in made) return 'a pager has either evict or sweep, not both';
  return instance.referenced && !bound
    ? `no hardware reports each reference, so a pager with the method referenced must declare bound: '${SEES_EVERY_REFERENCE}'`
    : undefined;
}
