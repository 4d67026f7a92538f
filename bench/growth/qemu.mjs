// A synthetic log of `qemu -strace`. A record is one call.
import { Random } from '../../dist/machine/random.js';

/** A parent reads from a pipe while each of its children writes to it, so that their results are mixed. */
function* qemuPipes(events) {
  const random = new Random(1);
  const parent = 100;
  yield `${parent} brk(NULL) = 0x0000004000021000`;
  for (let count = 0, child = parent + 1; count < events; count += 200, child++) {
    yield `${parent} pipe2(274886298724,0,0,0,0,0) = 0`;
    yield `${parent} clone(CLONE_CHILD_SETTID|0x11,child_stack=0x0000000000000000) = ${child}\n = 0`;
    for (let turn = 0; turn < 97; turn++) {
      const size = 1 + random.below(64);
      yield `${parent} read(3,0x800c57,4096)${child} write(4,0x48f043,${size}) = ${size}`;
      yield ` = ${size}`;
    }
    yield* [`${child} exit_group(0)`, `${parent} wait4(-1,274886298720,0,0,0,0) = ${child}`];
    yield* [`${parent} close(3) = 0`, `${parent} close(4) = 0`];
  }
  yield `${parent} exit_group(0)`;
}

export const QEMU_CASES = [{ name: 'qemu -strace', lines: qemuPipes, usual: 100_000 }];
