import { Clock } from './clock.ts';
import { Disk } from './disk.ts';
import { Interrupts } from './interrupts.ts';
import { FramePool, PhysicalMemory } from './physical-memory.ts';
import type { Profile } from './profiles.ts';
import { Work } from './work.ts';

/** The hardware that one kernel runs on. */
export class Machine {
  readonly clock = new Clock();
  readonly interrupts = new Interrupts();
  readonly work = new Work();
  readonly disk: Disk;
  readonly frames: FramePool;
  readonly memory: PhysicalMemory;

  /** A caller that boots many machines can pass the `memory` of an earlier one, to save allocating it again. */
  constructor(
    readonly profile: Profile,
    memory?: PhysicalMemory,
  ) {
    this.disk = new Disk(profile.disk, this.clock, this.interrupts);
    this.frames = new FramePool(Math.floor(profile.memoryBytes / profile.pageSize));
    this.memory = memory ?? new PhysicalMemory(this.frames.total, profile.pageSize, profile.wordBytes);
  }
}
