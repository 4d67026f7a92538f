// Drives EFL's I/O library as compiled code does, over files in memory.
import { IoLibrary } from '../../src/efl/io/library.ts';
import { scalarsAt, storedSize, storeNumber } from '../../src/efl/io/scalar.ts';

const DEFAULTS = {
  integer: 'i10',
  real: '1pe15.7',
  longReal: '1pd23.15',
  complex: '1p2e15.7',
  longComplex: '1p2d23.15',
  logical: 'l2',
};

/** Gives a value the bytes that it would have in memory. */
export function encodeValue(type, value) {
  const memory = new Uint8Array(storedSize(type));
  if (typeof value === 'string') memory.set(Buffer.from(value.padEnd(memory.length), 'latin1'));
  else
    for (const [part, scalar] of scalarsAt(type, memory, 0).entries())
      storeNumber(scalar, typeof value === 'object' ? value[part] : Number(value));
  return memory;
}

export class IoHarness {
  io = new IoLibrary();
  calls = [];

  /** A system call moves at most `chunk` bytes. With `forks`, a copy of the library takes over at each one. */
  constructor({ input = '', chunk = Infinity, forks = false } = {}) {
    Object.assign(this, { chunk, forks });
    this.files = [input, '', ''].map((text) => ({ bytes: Buffer.from(text, 'latin1'), offset: 0, isPipe: true }));
  }

  get output() {
    return this.files[1].bytes.toString('latin1');
  }

  serve(request) {
    this.calls.push(request.call);
    if (request.call === 'open') return this.files.push({ bytes: Buffer.alloc(0), offset: 0 }) - 1;
    const file = this.files[request.descriptor];
    if (request.call === 'read') {
      const bytes = file.bytes.subarray(file.offset, file.offset + Math.min(request.count, this.chunk));
      file.offset += bytes.length;
      return bytes;
    }
    if (request.call === 'write') {
      const bytes = request.bytes.subarray(0, this.chunk);
      const rest = file.bytes.subarray(file.offset + bytes.length);
      file.bytes = Buffer.concat([file.bytes.subarray(0, file.offset), bytes, rest]);
      file.offset += bytes.length;
      return bytes.length;
    }
    if (file.isPipe) return -1;
    if (request.call === 'seek') file.offset = request.offset;
    else file.bytes = file.bytes.subarray(0, request.length);
    return 0;
  }

  complete(call) {
    while (!call(this.io)) {
      if (this.forks) this.io = this.io.copy();
      this.io.answer(this.serve(this.io.request), 'ESPIPE');
    }
  }

  /** An item is `{ format, reverts, items }`, `{ type, value }` or `{ type, memory }`. */
  transmit({ format, reverts, items = [], type, value, memory }) {
    if (type) return this.complete((io) => io.transfer(type, memory ?? encodeValue(type, value), 0));
    this.io.beginFormat(format, reverts);
    for (const item of items) this.transmit(item);
    return this.complete((io) => io.endFormat());
  }

  /** Runs one statement, and gives its value. */
  run(operation, unit, ...items) {
    this.io.begin(operation, unit, DEFAULTS);
    for (const item of items) this.transmit(item);
    this.complete((io) => io.end());
    return this.io.status;
  }
}
