// Synthetic logs of `truss -f -d -D` and `kdump -T`: a shell whose children read files and answer through a pipe.
import { Random } from '../../dist/machine/random.js';

const FILES = 300;
const hex = (number) => `0x${number.toString(16)}`;

/** Each call is its pid, its name, its arguments, its result and the path that it looks up. An exit has no result. */
function* shell(count) {
  const random = new Random(1);
  for (let [made, pid] = [0, 1001]; made < count; made += 98, pid = 1001 + ((pid - 1000) % 90_000)) {
    yield [1000, 'pipe2', '0x7fffe000,0', 0];
    yield [1000, 'fork', '', pid];
    yield [1000, 'close', '4', 0];
    for (let file = 0; file < 30; file++) {
      yield [pid, 'open', '0x801000,0x100000', 5, `/usr/include/h${random.below(FILES)}.h`];
      yield [pid, 'read', '5,0x802000,512', 512];
      yield [pid, 'close', '5', 0];
    }
    yield [pid, 'write', '4,0x802000,10', 10];
    yield [1000, 'read', '3,0x802000,512', 10];
    yield [pid, 'exit', '0'];
    yield [1000, 'wait4', `${pid},0x7fffe000,0,0`, pid];
    yield [1000, 'close', '3', 0];
  }
}

const seconds = (us, digits) => (us / 1e6).toFixed(digits);

function* truss(count) {
  let us = 0;
  for (const [pid, name, args, value, path] of shell(count)) {
    us += 50;
    const call = `${name}(${path ? args.replace('0x801000', `"${path}"`) : args})`;
    yield `${pid}: ${seconds(us, 9)} 0.000010000 ${call}${value === undefined ? '' : `\t = ${value} (${hex(value)})`}`;
  }
}

function* kdump(count) {
  let us = 0;
  for (const [pid, name, args, value, path] of shell(count)) {
    us += 50;
    const heading = `${pid} sh       ${seconds(1.8e15 + us, 6)}`;
    const records = [`CALL  ${name}(${args})`, path && `NAMI  "${path}"`, value >= 0 && `RET   ${name} ${value}`];
    yield records
      .filter(Boolean)
      .map((record) => `${heading} ${record}`)
      .join('\n');
  }
}

/** A heap of 10,000 blocks, each of which is freed and allocated again at random. */
function* utrace(count) {
  const random = new Random(1);
  const live = new Set();
  for (let event = 0; event < count; event++) {
    const address = hex(0x8_0100_0000 + 1024 * random.below(10_000));
    const isFree = live.delete(address);
    if (!isFree) live.add(address);
    yield `  1000 sh       USER  ${isFree ? `free(${address})` : `${address} = malloc(${1 + random.below(1024)})`}`;
  }
}

export const BSD_INPUTS = [
  { name: 'truss', lines: truss, usual: 200_000 },
  { name: 'kdump of calls', lines: kdump, usual: 200_000 },
  { name: 'kdump of malloc', lines: utrace, usual: 500_000 },
];
