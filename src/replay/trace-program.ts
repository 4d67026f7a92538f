import { M_CANFAIL } from '../kernel/malloc/flags.ts';
import type { Malloc } from '../kernel/malloc/malloc.ts';
import type { MallocType } from '../kernel/malloc/statistics.ts';
import { Op, type Operation, type Program } from '../kernel/program.ts';
import { type Batch, Kind, STRAY } from '../workloads/events.ts';
import type { Trace } from '../workloads/workload.ts';

const NONE = -1;

/** A trace as a program: one stream in file order, which remembers the address that each of its blocks was given. */
export class TraceProgram implements Program {
  /** The line of the first request that was not met; zero if all were. */
  firstFailureLine = 0;
  private batchIndex = 0;
  private row = 0;
  private gapDone = false;
  /** The slot whose address is the next result. */
  private awaited = NONE;
  private readonly types: MallocType[];
  private readonly addressOf: Float64Array;
  private readonly sizeOf: Float64Array;
  private readonly typeOf: Uint32Array;
  private readonly lineOf: Uint32Array;
  private readonly extraFlags: number;

  /** A request that cannot be met is a failure. Only when `strict` may it be the panic that malloc(9) calls for. */
  constructor(
    private readonly trace: Trace,
    private readonly malloc: Malloc,
    strict: boolean,
  ) {
    this.types = trace.names.map((name) => malloc.type(name));
    this.addressOf = new Float64Array(trace.blocks);
    this.sizeOf = new Float64Array(trace.blocks);
    this.typeOf = new Uint32Array(trace.blocks);
    this.lineOf = new Uint32Array(trace.blocks);
    this.extraFlags = strict ? 0 : M_CANFAIL;
  }

  next(operation: Operation, result: number): boolean {
    if (this.awaited !== NONE) {
      this.addressOf[this.awaited] = result;
      if (result === 0) this.firstFailureLine ||= operation.line;
      this.awaited = NONE;
    }
    for (const { batches } = this.trace; this.batchIndex < batches.length; this.batchIndex++, this.row = 0) {
      const batch = batches[this.batchIndex];
      while (this.row < batch.length) {
        const { row } = this;
        operation.line = batch.line[row];
        this.gapDone = !this.gapDone && batch.gapNs[row] > 0;
        if (this.gapDone) return this.pass(operation, Op.Compute, batch.gapNs[row]);
        this.row++;
        if (this.translate(operation, batch, row)) return true;
      }
    }
    return false;
  }

  /** Fills in the operation for one event; false if the event is to be passed over. */
  private translate(operation: Operation, batch: Batch, row: number): boolean {
    switch (batch.kind[row] as Kind) {
      case Kind.Alloc:
        return this.request(operation, batch, row);
      case Kind.Free:
        return this.use(operation, Op.Free, batch, row);
      case Kind.ReadBlock:
        return this.use(operation, Op.ReadBlock, batch, row);
      case Kind.WriteBlock:
        return this.use(operation, Op.WriteBlock, batch, row);
      case Kind.Compute:
        return this.pass(operation, Op.Compute, batch.size[row]);
      case Kind.Sleep:
        return this.pass(operation, Op.Sleep, batch.size[row]);
    }
  }

  private pass(operation: Operation, op: Op, durationNs: number): boolean {
    operation.op = op;
    operation.durationNs = durationNs;
    return true;
  }

  private request(operation: Operation, batch: Batch, row: number): boolean {
    const slot = batch.block[row];
    operation.op = Op.Malloc;
    operation.size = batch.size[row];
    operation.type = this.types[batch.name[row]];
    operation.flags = batch.flags[row] | this.extraFlags;
    this.sizeOf[slot] = operation.size;
    this.typeOf[slot] = batch.name[row];
    this.lineOf[slot] = operation.line;
    this.awaited = slot;
    return true;
  }

  /** A block whose request failed has nothing to free or touch. */
  private use(operation: Operation, op: Op, batch: Batch, row: number): boolean {
    const slot = batch.block[row];
    const address = this.addressOf[slot];
    if (address === 0 || (batch.flags[row] & STRAY && !this.malloc.watches(address))) return false;
    operation.op = op;
    operation.address = address;
    operation.offset = batch.offset[row];
    operation.size = op === Op.Free ? this.sizeOf[slot] : batch.size[row];
    operation.type = this.types[this.typeOf[slot]];
    operation.bornAt = this.lineOf[slot];
    return true;
  }
}
