import { M_CANFAIL } from '../kernel/malloc/flags.ts';
import type { Malloc } from '../kernel/malloc/malloc.ts';
import type { MallocType } from '../kernel/malloc/statistics.ts';
import { Op, type Operation } from '../kernel/proc/program.ts';
import { type EventBatch, EventKind, MISUSE } from '../workloads/trace/events.ts';
import type { Trace } from '../workloads/trace/workload.ts';

/** The blocks of a trace during one run: the address that each was given, and what was asked for it. */
export class Blocks {
  /** The line of the first request that was not met; zero if all were. */
  firstFailureLine = 0;
  private readonly types: MallocType[];
  private readonly addressOf: Float64Array;
  private readonly sizeOf: Float64Array;
  private readonly typeOf: Uint32Array;
  private readonly lineOf: Uint32Array;
  private readonly live: Uint8Array;
  private readonly extraFlags: number;

  /** A request that cannot be met is a failure. Only when `strict` may it be the panic that malloc(9) calls for. */
  constructor(
    private readonly trace: Trace,
    private readonly malloc: Malloc,
    strict: boolean,
  ) {
    this.types = trace.typeNames.map((name) => malloc.type(name));
    this.addressOf = new Float64Array(trace.blockSlots);
    this.sizeOf = new Float64Array(trace.blockSlots);
    this.typeOf = new Uint32Array(trace.blockSlots);
    this.lineOf = new Uint32Array(trace.blockSlots);
    this.live = new Uint8Array(trace.blockSlots);
    this.extraFlags = strict ? 0 : M_CANFAIL;
  }

  request(operation: Operation, batch: EventBatch, row: number): void {
    operation.op = Op.Malloc;
    operation.size = batch.size[row];
    operation.type = this.types[batch.type[row]];
    operation.flags = batch.flags[row] | this.extraFlags;
  }

  /** Fills in a realloc. If the request for the old block failed, it is a plain request. */
  requestAgain(operation: Operation, batch: EventBatch, row: number): void {
    this.request(operation, batch, row);
    const slot = batch.offset[row];
    if (this.live[slot] === 0) return;
    operation.op = Op.Realloc;
    const { old } = operation;
    old.address = this.addressOf[slot];
    old.size = this.sizeOf[slot];
    old.type = this.types[this.typeOf[slot]];
    old.allocatedAtLine = this.lineOf[slot];
  }

  /** Takes the result of a request. After a realloc that failed, later events use the old block in place of the new. */
  granted(batch: EventBatch, row: number, address: number): void {
    const slot = batch.block[row];
    if (address === 0) this.firstFailureLine ||= batch.line[row];
    if (batch.kind[row] === EventKind.Realloc && this.live[batch.offset[row]] !== 0) {
      const old = batch.offset[row];
      this.live[old] = 0;
      if (address === 0) {
        this.set(slot, this.addressOf[old], this.sizeOf[old], this.typeOf[old], this.lineOf[old]);
        return;
      }
    }
    this.set(slot, address, batch.size[row], batch.type[row], batch.line[row]);
  }

  freed(slot: number): void {
    this.live[slot] = 0;
  }

  /** Fills in a free or an access. False if there is none to make: its request failed, or it is a misuse that nothing would catch. */
  use(operation: Operation, batch: EventBatch, row: number): boolean {
    const slot = batch.block[row];
    const kind = batch.kind[row];
    const address = this.addressOf[slot];
    if (batch.flags[row] & MISUSE) {
      if (
        address === 0 ||
        !this.trace.showsAllAllocations ||
        !this.malloc.contents.detectsMisuse(address, kind === EventKind.ReadBlock)
      )
        return false;
    } else if (this.live[slot] === 0) return false;
    // The block is shorter than the trace expects if a realloc failed.
    else if (kind !== EventKind.Free && batch.offset[row] + batch.size[row] > this.sizeOf[slot]) return false;

    if (kind === EventKind.Free) {
      operation.op = Op.Free;
      operation.size = this.sizeOf[slot];
    } else {
      operation.op = kind === EventKind.ReadBlock ? Op.ReadBlock : Op.WriteBlock;
      operation.size = batch.size[row];
    }
    operation.address = address;
    operation.offset = batch.offset[row];
    operation.type = this.types[this.typeOf[slot]];
    operation.allocatedAtLine = this.lineOf[slot];
    return true;
  }

  private set(slot: number, address: number, size: number, type: number, line: number): void {
    this.addressOf[slot] = address;
    this.live[slot] = address === 0 ? 0 : 1;
    this.sizeOf[slot] = size;
    this.typeOf[slot] = type;
    this.lineOf[slot] = line;
  }
}
