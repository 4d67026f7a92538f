import { MIB } from '../base/units.ts';
import { floorLog2 } from './bits.ts';

const BANK_BYTES = 4 * MIB;
const TWO_32 = 2 ** 32;

/** The machine's page frames: one pool for the kernel and for processes. */
export class FramePool {
  /** Frames from this one up have never been handed out, so a large machine costs nothing until it is used. */
  private untouched = 0;
  private readonly returned: number[] = [];

  constructor(readonly total: number) {}

  get free(): number {
    return this.total - this.untouched + this.returned.length;
  }

  /** Returns a free frame. The caller must have checked that there is one. */
  take(): number {
    if (this.free === 0) throw new RangeError('no page frame is free');
    return this.returned.pop() ?? this.untouched++;
  }

  give(frame: number): void {
    this.returned.push(frame);
  }
}

class Bank {
  readonly bytes = new Uint8Array(BANK_BYTES);
  readonly words = new Uint32Array(this.bytes.buffer);
}

/**
 * The contents of the page frames. Host memory is taken a bank at a time, and only frames that were
 * written are ever touched, so a trace may allocate and zero gigabytes at little cost to the host.
 */
export class PhysicalMemory {
  private readonly banks: (Bank | undefined)[];
  private readonly written: Uint8Array;
  private readonly pageShift: number;
  private readonly bankShift: number;
  private readonly has64BitWords: boolean;

  constructor(frames: number, pageSize: number, wordBytes: number) {
    this.banks = Array.from({ length: Math.ceil((frames * pageSize) / BANK_BYTES) });
    this.written = new Uint8Array(frames);
    this.pageShift = floorLog2(pageSize);
    this.bankShift = floorLog2(BANK_BYTES / pageSize);
    this.has64BitWords = wordBytes === 8;
  }

  /** `offset` is a multiple of the word size. */
  readWord(frame: number, offset: number): number {
    const { words } = this.bank(frame);
    const index = this.offsetInBank(frame, offset) >> 2;
    return this.has64BitWords && words[index + 1] !== 0 ? words[index] + words[index + 1] * TWO_32 : words[index];
  }

  /** `value` is a whole number that fits the word, and is below 2^53. */
  writeWord(frame: number, offset: number, value: number): void {
    const { words } = this.bank(frame);
    const index = this.offsetInBank(frame, offset) >> 2;
    words[index] = value;
    if (this.has64BitWords) words[index + 1] = value / TWO_32;
    this.written[frame] = 1;
  }

  /** The bytes must lie within one frame. */
  fill(frame: number, offset: number, length: number, byte: number): void {
    if (byte === 0 && this.written[frame] === 0) return;
    const start = this.offsetInBank(frame, offset);
    this.bank(frame).bytes.fill(byte, start, start + length);
    this.written[frame] = 1;
  }

  /** Each of the two ranges must lie within one frame. They may overlap. */
  copy(toFrame: number, toOffset: number, frame: number, offset: number, length: number): void {
    if (this.written[frame] === 0) {
      this.fill(toFrame, toOffset, length, 0);
      return;
    }
    const start = this.offsetInBank(frame, offset);
    const source = this.bank(frame).bytes.subarray(start, start + length);
    this.bank(toFrame).bytes.set(source, this.offsetInBank(toFrame, toOffset));
    this.written[toFrame] = 1;
  }

  private bank(frame: number): Bank {
    const index = frame >> this.bankShift;
    this.banks[index] ??= new Bank();
    return this.banks[index];
  }

  private offsetInBank(frame: number, offset: number): number {
    return ((frame << this.pageShift) & (BANK_BYTES - 1)) + offset;
  }
}
