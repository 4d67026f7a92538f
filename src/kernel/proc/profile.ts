// profil: a histogram of where a process spends its clock ticks, which the kernel keeps in the process's own memory.

import type { Blocking } from '../common/sleep.ts';
import { arg, optional } from '../common/syscall.ts';
import type { Vm } from '../vm/vm.ts';
import { accessWord } from '../vm/word-access.ts';
import { processCall } from './host.ts';
import type { Thread } from './process.ts';

const COUNTER_BYTES = 2;
/** At this scale, each line of a program has a counter of its own. */
const FULL_SCALE = 0x10000;

/** Is called at a clock tick. The counter's page may be out of memory, so the thread counts the tick later. */
export function noteProfileTick(thread: Thread): void {
  const { profile } = thread.process;
  if (!profile) return;
  const counter = Math.floor(((thread.line - profile.offset) * profile.scale) / FULL_SCALE);
  if (counter < 0 || (counter + 1) * COUNTER_BYTES > profile.size) return;
  profile.owed.push(profile.address + counter * COUNTER_BYTES);
  thread.ast = true;
}

/** Adds the ticks that are owed to their counters, like addupc_task. A counter that cannot be written ends profiling. */
export function* addProfileTicks(vm: Vm, { process }: Thread): Blocking<undefined> {
  const { profile } = process;
  for (const address of profile?.owed.splice(0) ?? []) {
    if (!profile || process.profile !== profile) return;
    const word = yield* accessWord(vm, process, process.usage, { address, change: (count) => count + 1 });
    if (word !== undefined) profile.ticks++;
    else if (process.profile === profile) process.profile = undefined;
  }
}

export const profileCalls = {
  /**
   * The buffer is `size` bytes at `address`. A program's line stands for its program counter, `offset` is the first line
   * to count, and the value is the scale. A scale or a size of zero ends profiling. Returns the ticks that the old buffer got.
   */
  profil: processCall(
    {
      address: optional(arg.address, 0),
      size: optional(arg.unsigned, 0),
      offset: optional(arg.unsigned, 0),
      values: optional(arg.integers, []),
    },
    ({ process }, { address, size, offset, values: [scale = FULL_SCALE] }) => {
      if (scale < 0 || scale > FULL_SCALE) return 'EINVAL';
      const ticks = process.profile?.ticks ?? 0;
      process.profile = scale === 0 || size === 0 ? undefined : { address, size, offset, scale, owed: [], ticks: 0 };
      return ticks;
    },
  ),
};
