import { Kernel } from '../../src/kernel/kernel.ts';
import { Machine } from '../../src/machine/machine.ts';
import { planRun } from '../../src/replay/plan.ts';

/** A fresh machine and kernel, with their parts at hand. */
export function boot({ createPlacement, ...options } = {}, fromMalloc = false) {
  const plan = planRun(options);
  const machine = new Machine(plan.profile);
  const kernel = new Kernel(machine, {
    ...plan.kernel,
    createPlacement,
    structures: { ...plan.kernel.structures, fromMalloc },
  });
  const { malloc } = kernel;
  return { machine, kernel, malloc, arena: malloc.arena, allocator: malloc.allocator };
}

export function freeBlocks(allocator) {
  const blocks = [];
  allocator.forEachFreeBlock((start, bytes) => blocks.push({ start, bytes }));
  return blocks.sort((a, b) => a.start - b.start);
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
