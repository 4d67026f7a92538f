// Makes random calls on the host's own file system, and writes them down as strace would. Linux is the outside
// program that gives the expected results.
import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newFolder, run } from '../../support/files.ts';
import { sampleCount } from '../../support/sizes.ts';
import { START } from '../../support/strace.ts';

const path = fc.constantFrom('a', 'a', 'b', 'b', 'd', 'd/a', 'd/e', 'a/x', 'l');
const fd = fc.constantFrom(3, 3, 4, 5);
const size = fc.constantFrom(1, 7, 100, 5000);
const mode = fc.constantFrom(0o700, 0o755, 0o777, 0o741);
const flags = fc.constantFrom(
  'O_RDONLY',
  'O_RDWR',
  'O_RDWR|O_CREAT',
  'O_RDWR|O_CREAT|O_TRUNC',
  'O_WRONLY|O_CREAT|O_EXCL',
  'O_WRONLY|O_CREAT|O_APPEND',
  'O_RDONLY|O_DIRECTORY',
);
const op = (name, ...args) => fc.tuple(fc.constant(name), ...args);
const anyCall = fc.oneof(
  { weight: 4, arbitrary: op('open', path, flags, mode) },
  { weight: 2, arbitrary: op('write', fd, size) },
  { weight: 2, arbitrary: op('read', fd, size) },
  ...['stat', 'lstat', 'unlink', 'rmdir', 'readlink'].map((name) => op(name, path)),
  ...['mkdir', 'chmod'].map((name) => op(name, path, mode)),
  ...['close', 'fstat'].map((name) => op(name, fd)),
  op('rename', path, path),
  op('link', fc.constantFrom('a', 'b'), path),
  op('symlink', fc.constantFrom('a', 'd'), fc.constant('l')),
  op('ftruncate', fd, size),
);

const octal = (number) => `0${number.toString(8)}`;
function statusText(status) {
  const type = status.isFile() ? 'REG' : status.isDirectory() ? 'DIR' : 'LNK';
  return `{st_mode=S_IF${type}|${octal(status.mode & 0o777)}, st_size=${status.size}, ...}`;
}

/** Returns the lines for the calls, which are made in a new folder. Descriptors get the lowest free number from 3. */
function record(calls) {
  const folder = newFolder();
  const at = (name) => join(folder, name);
  const fds = [];
  const real = (number) => fds[number] ?? 2 ** 20;
  const onPath = (name) => (p) => ({ args: `"w/${p}"`, make: () => fs[`${name}Sync`](at(p)) });
  const withMode = (name) => (p, m) => ({ args: `"w/${p}", ${octal(m)}`, make: () => fs[`${name}Sync`](at(p), m) });
  const twoPaths = (name) => (p, q) => ({ args: `"w/${p}", "w/${q}"`, make: () => fs[`${name}Sync`](at(p), at(q)) });
  const transfer = (name) => (f, n) => ({
    args: `${f}, "", ${n}`,
    make: () => fs[`${name}Sync`](real(f), Buffer.alloc(n)),
  });
  const CALLS = {
    ...Object.fromEntries(['stat', 'lstat', 'unlink', 'rmdir'].map((name) => [name, onPath(name)])),
    ...Object.fromEntries(['mkdir', 'chmod'].map((name) => [name, withMode(name)])),
    ...Object.fromEntries(['rename', 'link'].map((name) => [name, twoPaths(name)])),
    ...Object.fromEntries(['read', 'write'].map((name) => [name, transfer(name)])),
    symlink: (p, q) => ({ args: `"${p}", "w/${q}"`, make: () => fs.symlinkSync(p, at(q)) }),
    readlink: (p) => ({ args: `"w/${p}", 0x7f, 99`, make: () => fs.readlinkSync(at(p)).length }),
    fstat: (f) => ({ args: `${f}`, make: () => fs.fstatSync(real(f)) }),
    ftruncate: (f, n) => ({ args: `${f}, ${n}`, make: () => fs.ftruncateSync(real(f), n) }),
    close: (f) => ({ args: `${f}`, make: () => fs.closeSync(real(f)) ?? void delete fds[f] }),
    open: (p, names, m) => ({
      args: `"w/${p}", ${names}, ${octal(m)}`,
      make() {
        const opened = fs.openSync(
          at(p),
          names.split('|').reduce((all, name) => all | fs.constants[name], 0),
          m,
        );
        let number = 3;
        while (fds[number] !== undefined) number++;
        fds[number] = opened;
        return number;
      },
    }),
  };
  const lines = calls.flatMap(([name, ...values]) => {
    // A hard link to a symbolic link is one of the calls that the kernel does not model.
    if (name === 'link' && fs.lstatSync(at(values[0]), { throwIfNoEntry: false })?.isSymbolicLink()) return [];
    const { args, make } = CALLS[name](...values);
    try {
      const result = make() ?? 0;
      return typeof result === 'object'
        ? `${name}(${args}, ${statusText(result)}) = 0`
        : `${name}(${args}) = ${result}`;
    } catch ({ code }) {
      return `${name}(${args}) = -1 ${code} (error)`;
    }
  });
  for (const each of fds) if (each !== undefined) fs.closeSync(each);
  const mask = octal(process.umask());
  return [...START, ...[`umask(${mask}) = ${mask}`, 'mkdir("w", 0777) = 0', ...lines].map((line) => `1 ${line}`)];
}

/** Ways to make one line into something that Linux cannot have said, given the lines before it. */
const FALSIFIERS = [
  (line) => line.replace(/(S_IFREG.*st_size=)(\d+)/, (_, head, bytes) => head + (Number(bytes) + 1)),
  (line) => line.replace(/(S_IF(?:REG|DIR)\|)07/, '$106'),
  (line) => line.replace('S_IFREG', 'S_IFDIR'),
  (line) => line.replace(/^(1 (?:read|write|readlink)\(.* = )(\d+)$/, (_, head, count) => head + (Number(count) + 1)),
  (line) => line.replace(/ = \d+$/, ' = -1 ENOENT (error)'),
  (line) => line.replace(/ = \d+$/, ' = -1 EISDIR (error)'),
  (line) => line.replace(/^(1 (?:unlink|rmdir|mkdir|chmod|rename|link)\(.* = )-1 .*/, '$10'),
];

const calls = fc.array(anyCall, { minLength: 20, maxLength: 60 });
const onLinux = test.runIf(process.platform === 'linux');

onLinux('the kernel computes what Linux did', async () => {
  const property = fc.asyncProperty(calls, async (each) => {
    const { metrics, tables } = await run(record(each), { machine: 'ideal' });
    expect(tables.disagreements).toEqual([]);
    expect(tables.excuses.filter(({ reason }) => !reason.includes('Linux'))).toEqual([]);
    expect(metrics['fidelity.derived']).toBeGreaterThan(0);
  });
  await fc.assert(property, { numRuns: sampleCount(150) });
});

onLinux('a falsified result is a disagreement at its own line', async () => {
  const property = fc.asyncProperty(calls, fc.constantFrom(...FALSIFIERS), fc.nat(), async (each, falsify, choice) => {
    const log = record(each);
    const places = [...log.keys()].filter((at) => at >= START.length + 2 && falsify(log[at]) !== log[at]);
    fc.pre(places.length > 0);
    const at = places[choice % places.length];
    const { tables } = await run(log.with(at, falsify(log[at])), { machine: 'ideal' });
    expect(tables.disagreements[0]?.line, log.with(at, `${falsify(log[at])}  <- was ${log[at]}`).join('\n')).toBe(
      at + 1,
    );
  });
  await fc.assert(property, { numRuns: sampleCount(250) });
});
