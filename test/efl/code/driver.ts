// Runs compiled programs without a kernel. The library has `note`, which keeps its argument, and `yield`.

import { Execution } from '../../../src/efl/code/execution.ts';
import { link } from '../../../src/efl/code/link.ts';
import { compile } from '../../../src/efl/compile.ts';
import { IoLibrary } from '../../../src/efl/io/library.ts';

export const DATA_START = 0x10000;
const library = [
  { name: 'note', leastArguments: 1, mostArguments: 1 },
  { name: 'next1', leastArguments: 0, mostArguments: 0 },
];

export const linked = (source) =>
  link(
    compile({ file: 'p.e', bytes: Buffer.from(source) }, () => undefined),
    { library, dataStart: DATA_START },
  );

export class Driver {
  output = '';
  /** The integer or the procedure of each call of `note`. */
  notes = [];
  references = [];
  operations = 0;
  /** `next1` returns 1, then 2, and so on. */
  counter = 0;

  constructor(
    public executable,
    public input = '',
    public io = new IoLibrary(),
    public execution = new Execution(executable, io),
  ) {}

  /** Runs one batch, and serves what it stopped for. */
  step(bound) {
    const { execution } = this;
    const stop = execution.run(bound);
    const { addresses, writes, lines, count, operations } = execution.batch;
    for (let at = 0; at < count; at++)
      this.references.push([addresses[at], writes[at], this.executable.places[lines[at]].line]);
    this.operations += operations;
    execution.batch.clear();
    if (stop === 'io') this.serveIo();
    if (stop === 'call') this.serveCall();
    return stop;
  }

  /** Runs to the end, or to the end of a handler. `between` may give another driver to go on with. */
  run(bound = 1000, between = (driver) => driver) {
    let driver = this;
    for (let batches = 0; batches < 1e6; batches++) {
      const stop = driver.step(bound);
      if (stop === 'end' || stop === 'handlerReturned') return driver;
      if (stop === 'fault') throw new Error(`${driver.execution.place.line}: ${driver.execution.fault}`);
      driver = between(driver);
    }
    throw new Error('the program does not end');
  }

  copy() {
    const io = this.io.copy();
    const { output, notes, references, operations, counter } = this;
    const copy = new Driver(this.executable, this.input, io, this.execution.copy(io));
    return Object.assign(copy, { output, notes: [...notes], references: [...references], operations, counter });
  }

  serveCall() {
    const { call, memory } = this.execution;
    const [arg] = call.args;
    if (arg) this.notes.push(arg.kind === 'data' ? memory.view.getInt32(arg.address, true) : arg.procedure);
    this.execution.finishCall(arg ? 0 : ++this.counter);
  }

  /** Gives and takes three bytes at a time, so that a statement has to stop many times. */
  serveIo() {
    const { request } = this.io;
    if (request.call === 'write') {
      const taken = request.bytes.subarray(0, 3);
      this.output += Buffer.from(taken).toString('latin1');
      this.io.answer(taken.length);
    } else {
      this.io.answer(Buffer.from(this.input.slice(0, 3), 'latin1'));
      this.input = this.input.slice(3);
    }
  }
}

export const run = (source, input = '') => new Driver(linked(source), input).run();
export const main = (body) => `procedure\n${body}\nend\n`;
export const notesOf = (source) => run(source).notes;
/** What a main procedure prints, with each run of blanks and line ends as one blank. */
export const printed = (body, input = '') => run(main(body), input).output.trim().replace(/\s+/g, ' ');
