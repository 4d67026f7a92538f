// Synthetic logs of `strace -f -ttt -T`. A call is one record, though it takes two lines if another task speaks during it.
import { Random } from '../../dist/machine/random.js';

const HEADERS = 300;
const hex = (number) => `0x${number.toString(16)}`;
const status = (fd, size) => `newfstatat(${fd}, "", {st_mode=S_IFREG|0644, st_size=${size}, ...}, AT_EMPTY_PATH) = 0`;
const exec = (name) => `execve("/usr/bin/${name}", ["${name}"], 0x7ffe00000000 /* 2 vars */) = 0`;
const fork = (pid) => `clone(child_stack=NULL, flags=SIGCHLD) = ${pid}`;
const reap = (pid) => `wait4(${pid}, [{WIFEXITED(s) && WEXITSTATUS(s) == 0}], 0, NULL) = ${pid}`;

/** Gives a function that makes a call's record. One call in three is split. */
function stamper(random) {
  let us = 0;
  const stamp = (pid) => {
    us += 30 + random.below(100);
    return `${pid} ${1_800_000_000 + Math.floor(us / 1e6)}.${String(us % 1e6).padStart(6, '0')}`;
  };
  return (pid, call) => {
    if (call.startsWith('exit_group')) return `${stamp(pid)} ${call}\n${stamp(pid)} +++ exited with 0 +++`;
    const spent = ` <0.0000${10 + random.below(20)}>`;
    if (random.below(3) > 0) return `${stamp(pid)} ${call}${spent}`;
    const open = call.indexOf('(');
    return `${stamp(pid)} ${call.slice(0, open + 1)} <unfinished ...>\n${stamp(pid)} <... ${call.slice(0, open)} resumed>${call.slice(open + 1)}${spent}`;
  };
}

/** About 400 calls: a program loads its libraries at addresses of its own, reads headers, and writes a file. */
function* compiler(job, random) {
  let address = 0x7f00_0000_0000 + 4096 * random.below(2 ** 27);
  yield exec('cc');
  yield `brk(NULL) = ${hex(0x5500_0000_0000 + 4096 * random.below(2 ** 27))}`;
  for (let library = 0; library < 8; library++) {
    address -= 0x10_0000;
    yield `openat(AT_FDCWD, "/lib/lib${library}.so", O_RDONLY|O_CLOEXEC) = 3`;
    yield* ['read(3, "\\177ELF"..., 832) = 832', status(3, 0x8_0000)];
    yield `mmap(NULL, 524288, PROT_READ, MAP_PRIVATE, 3, 0) = ${hex(address)}`;
    for (const offset of [0x1_0000, 0x4_0000, 0x7_0000])
      yield `mmap(${hex(address + offset)}, 65536, PROT_READ|PROT_WRITE, MAP_PRIVATE|MAP_FIXED, 3, ${hex(offset)}) = ${hex(address + offset)}`;
    yield* ['close(3) = 0', `mprotect(${hex(address + 0x7_0000)}, 4096, PROT_READ) = 0`];
  }
  for (let count = 0; count < 60; count++) {
    const header = random.below(HEADERS);
    const size = 500 + 37 * header;
    yield `openat(AT_FDCWD, "/usr/local/include/h${header}.h", O_RDONLY) = -1 ENOENT (No such file or directory)`;
    yield `openat(AT_FDCWD, "/usr/include/h${header}.h", O_RDONLY) = 3`;
    yield* [status(3, size), `read(3, "#ifndef "..., ${size}) = ${size}`, 'close(3) = 0'];
  }
  yield `openat(AT_FDCWD, "/tmp/cc${job}.s", O_WRONLY|O_CREAT|O_TRUNC, 0666) = 3`;
  for (let count = 0; count < 20; count++) yield 'write(3, "\\t.text\\n"..., 4096) = 4096';
  yield* ['close(3) = 0', `unlink("/tmp/cc${job}.s") = 0`, 'exit_group(0) = ?'];
}

/** A build, four jobs at a time. */
export function* straceBuild(events) {
  const random = new Random(1);
  const record = stamper(random);
  const make = 100;
  const running = [];
  yield record(make, exec('make'));
  for (let count = 0, pid = make + 1; count < events || running.length > 0; count++) {
    if (running.length < 4 && count < events) {
      running.push({ pid, calls: compiler(pid, random) });
      yield record(make, fork(pid++));
      continue;
    }
    const at = random.below(running.length);
    const { done, value } = running[at].calls.next();
    yield done ? record(make, reap(running.splice(at, 1)[0].pid)) : record(running[at].pid, value);
  }
}

/** One process writes to a pipe, and another reads it. */
export function* stracePipe(events) {
  const random = new Random(1);
  const record = stamper(random);
  const [writer, reader] = [100, 101];
  for (const call of [exec('filter'), 'brk(NULL) = 0x550000000000', 'pipe2([3, 4], 0) = 0', fork(reader)])
    yield record(writer, call);
  for (let count = 0; count < events; count += 2) {
    const size = 1 + random.below(4096);
    yield record(writer, `write(4, "text"..., ${size}) = ${size}`);
    yield record(reader, `read(3, "text"..., 4096) = ${size}`);
  }
  yield* [record(reader, 'exit_group(0) = ?'), record(writer, reap(reader))];
}
