import { KIB } from '../../base/units.ts';
import { DATA_BASE, STACK_TOP, TEXT_BASE } from '../../kernel/vm/layout.ts';
import type { ReferenceWriter } from '../trace/reference-writer.ts';
import type { Distributions } from './distributions.ts';
import type { Command } from './schema.ts';

/** How many places a program keeps coming back to. */
const RECENT = 8;
const STACK_BYTES = 2 * KIB;

/**
 * The references of one program. With the probability of its `locality`, each goes to one of the last few places;
 * any other goes to a kilobyte of its text, data, heap and stack that is drawn at random.
 */
export class Locality {
  private readonly recent: number[] = [];
  private moves = 0;

  constructor(
    readonly command: Command,
    private readonly chance: Distributions,
  ) {}

  touch(count: number, references: ReferenceWriter): void {
    const { recent, chance } = this;
    const { locality, writes } = this.command;
    for (let made = 0; made < count; made++) {
      const draw = chance.next();
      const stays = draw < locality && recent.length > 0;
      const address = stays ? recent[Math.floor((draw / locality) * recent.length)] : this.move();
      references.add(address, address >= DATA_BASE && chance.next() < writes);
    }
  }

  private move(): number {
    const { text, data, heap } = this.command;
    const at = this.chance.below((text + data + heap + STACK_BYTES) / KIB) * KIB;
    const inData = at - text;
    const inStack = inData - data - heap;
    const address = inData < 0 ? TEXT_BASE + at : inStack < 0 ? DATA_BASE + inData : STACK_TOP - STACK_BYTES + inStack;
    this.recent[this.moves++ % RECENT] = address;
    return address;
  }
}
