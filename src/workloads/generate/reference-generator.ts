import { KIB } from '../../base/units.ts';
import { DATA_BASE, STACK_TOP, TEXT_BASE } from '../../kernel/vm/layout.ts';
import type { ReferenceWriter } from '../trace/reference-writer.ts';
import type { Distributions } from './distributions.ts';
import type { Command } from './schema.ts';

const RECENT_ADDRESSES = 8;
const STACK_BYTES = 2 * KIB;

/**
 * Generates the memory references of one program. With a probability of the command's `locality`, a reference goes to
 * one of the last few addresses. Otherwise it goes to a random kilobyte of the text, data, heap or stack.
 */
export class ReferenceGenerator {
  private readonly recent: number[] = [];
  private addressesPicked = 0;

  constructor(
    readonly command: Command,
    private readonly random: Distributions,
  ) {}

  emit(count: number, references: ReferenceWriter): void {
    const { recent, random } = this;
    const { locality, writes } = this.command;
    for (let made = 0; made < count; made++) {
      const draw = random.next();
      const isRecent = draw < locality && recent.length > 0;
      const address = isRecent ? recent[Math.floor((draw / locality) * recent.length)] : this.pickNewAddress();
      references.add(address, address >= DATA_BASE && random.next() < writes);
    }
  }

  private pickNewAddress(): number {
    const { text, data, heap } = this.command;
    const offset = this.random.below((text + data + heap + STACK_BYTES) / KIB) * KIB;
    const inData = offset - text;
    const inStack = inData - data - heap;
    const address =
      inData < 0 ? TEXT_BASE + offset : inStack < 0 ? DATA_BASE + inData : STACK_TOP - STACK_BYTES + inStack;
    this.recent[this.addressesPicked++ % RECENT_ADDRESSES] = address;
    return address;
  }
}
