// Random calls go to the emulated file system and to the host's, which must agree.
import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { O_APPEND, O_RDONLY, O_RDWR, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { newFolder } from '../../support/files.ts';
import { each, script, sys } from '../../support/script.ts';

const FLAGS = { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_EXCL, O_TRUNC, O_NOFOLLOW };
const flagsIn = (table, names) => names.split(' ').reduce((flags, name) => flags | table[`O_${name}`], 0);

const name = fc.constantFrom('a', 'b', 'c');
const path = fc.oneof(
  { arbitrary: name, weight: 3 },
  fc.array(name, { minLength: 2, maxLength: 3 }).map((names) => names.join('/')),
);
const OPS = 'mkdir mkdir open open open close read write write unlink rmdir rename link symlink truncate ftruncate';
const step = fc.record({
  op: fc.constantFrom(...`${OPS} stat lstat fstat readlink`.split(' ')),
  path,
  newPath: path,
  how: fc.constantFrom('RDONLY', 'RDWR CREAT', 'WRONLY CREAT EXCL', 'RDWR TRUNC', 'RDWR APPEND', 'RDWR NOFOLLOW'),
  slot: fc.nat(2),
  size: fc.nat(120_000),
});

const BYTES = Buffer.alloc(120_000);

/** A directory's size and links depend on the host's file system. */
const shown = ({ kind, size, links }) => (kind === 'directory' ? kind : { kind, size, links });
const hostStatus = (status) =>
  shown({
    kind: status.isDirectory() ? 'directory' : status.isFile() ? 'file' : 'symlink',
    size: status.size,
    links: status.nlink,
  });

function onHost(root, fd, { op, path, newPath, how, size }) {
  const [first, second] = [`${root}/${path}`, `${root}/${newPath}`];
  const calls = {
    open: () => fs.openSync(first, flagsIn(fs.constants, how)),
    close: () => fs.closeSync(fd),
    read: () => fs.readSync(fd, BYTES, 0, size, null),
    write: () => fs.writeSync(fd, BYTES, 0, size),
    ftruncate: () => fs.ftruncateSync(fd, size),
    fstat: () => hostStatus(fs.fstatSync(fd)),
    stat: () => hostStatus(fs.statSync(first)),
    lstat: () => hostStatus(fs.lstatSync(first)),
    readlink: () => fs.readlinkSync(first).length,
    symlink: () => fs.symlinkSync(path, second),
    rename: () => fs.renameSync(first, second),
    link: () => fs.linkSync(fs.realpathSync.native(first), second), // BSD's link follows a symbolic link
    truncate: () => fs.truncateSync(first, size),
  };
  try {
    return (calls[op] ?? (() => fs[`${op}Sync`](first)))() ?? 0;
  } catch (error) {
    return error.code;
  }
}

/** Where Linux and 4.4BSD differ: the call, Linux's error, and BSD's. */
const DIFFERENCES = [
  'unlink EISDIR EPERM',
  // When two errors apply, they look for them in another order.
  'link EEXIST EPERM',
  'link ENOENT EPERM',
  'link ENOTDIR EPERM',
  'link ELOOP EPERM',
  'rename ENOTEMPTY EISDIR',
  'rename ENOTDIR ENOENT',
  'rename ELOOP ENOENT',
];

test.runIf(process.platform === 'linux')('file calls have the results that they have on the host', () =>
  fc.assert(
    fc.property(fc.array(step, { maxLength: 70, size: 'max' }), fc.constantFrom('ideal', 'vax'), (steps, machine) => {
      const root = newFolder();
      const open = [];
      function* body() {
        yield* each(sys.mkdir({ path: 'top' }), sys.chdir({ path: 'top' }));
        for (const { op, slot, ...args } of steps) {
          const file = open[slot % open.length];
          if (!file && ['close', 'read', 'write', 'ftruncate', 'fstat'].includes(op)) continue;
          // Node makes no empty read, and BSD lets a directory be read.
          if (op === 'read' && (args.size === 0 || fs.fstatSync(file.theirs).isDirectory())) continue;
          const theirs = onHost(root, file?.theirs, { op, ...args });
          const flags = { open: flagsIn(FLAGS, args.how), lstat: O_NOFOLLOW }[op];
          const call = { ...args, flags, fd: file?.ours, ...(op === 'write' && { path: '' }) };
          const ours = yield sys[op === 'lstat' ? 'stat' : op](call);
          if (op === 'close') open.splice(open.indexOf(file), 1);
          if (op === 'open' && ours >= 0 && theirs >= 0) open.push({ ours, theirs });
          else if (!DIFFERENCES.includes(`${op} ${theirs} ${ours}`))
            expect(ours.kind ? shown(ours) : ours, op).toEqual(theirs);
        }
      }
      try {
        script(body, { machine });
      } finally {
        for (const { theirs } of open) fs.closeSync(theirs);
      }
    }),
  ),
);
