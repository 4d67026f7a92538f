import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_APPEND, O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { AT_EACCESS } from '../../../src/kernel/fs/attributes.ts';
import { UTIME_NOW, UTIME_OMIT } from '../../../src/kernel/fs/changes.ts';
import { FILE_FLAGS } from '../../../src/kernel/fs/flags.ts';
import { O_CREAT, O_NOFOLLOW, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { run } from '../../support/files.ts';
import { times } from '../../support/kernel.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inChild, script, sleep, store, sys } from '../../support/script.ts';

const { UF_NODUMP, UF_IMMUTABLE, UF_APPEND, SF_IMMUTABLE, SF_APPEND } = FILE_FLAGS;
const has = (fields) => expect.objectContaining(fields);
const create = (path, mode = 0o666) => sys.open({ path, flags: O_CREAT, mode });
const becomeUser = (real, effective = real) => sys.setresuid({ values: [real, effective, 0] });

// The letters are the times that POSIX has each call mark, on /d/f and then on /d.
test.each([
  [sys.read({ fd: 3, size: 5, offset: 0 }), 'a', ''],
  [sys.write({ fd: 3, size: 5 }), 'mc', ''],
  [sys.write({ fd: 3, size: 0 }), '', ''],
  [sys.ftruncate({ fd: 3, size: 5 }), 'mc', ''],
  [sys.open({ path: '/d/f', flags: O_TRUNC }), 'mc', ''],
  [sys.open({ path: '/d/f', flags: O_CREAT }), '', ''],
  [sys.fchmod({ fd: 3, mode: 0o600 }), 'c', ''],
  [sys.fchown({ fd: 3, values: [5, 5] }), 'c', ''],
  [sys.fchflags({ fd: 3, flags: UF_NODUMP }), 'c', ''],
  [sys.futimes({ fd: 3 }), 'amc', ''],
  [sys.utimes({ path: '/d/f', values: [UTIME_OMIT, UTIME_NOW] }), 'mc', ''],
  [sys.link({ path: '/d/f', newPath: '/d/g' }), 'c', 'mc'],
  [sys.rename({ path: '/d/f', newPath: '/g' }), 'c', 'mc'],
  [sys.unlink({ path: '/d/f' }), 'c', 'mc'],
  [sys.mkdir({ path: '/d/e' }), '', 'mc'],
  [sys.symlink({ path: 'f', newPath: '/d/l' }), '', 'mc'],
  [sys.getdirentries({ fd: 4, size: 512 }), '', 'a'],
  [sys.stat({ path: '/d/f' }), '', ''],
])('the times that %j sets', (call, ofFile, ofDirectory) =>
  script(function* () {
    const stats = () => each(sys.fstat({ fd: 3 }), sys.fstat({ fd: 4 }));
    yield* each(sys.mkdir({ path: '/d' }), create('/d/f'), sys.open({ path: '/d' }), sys.write({ fd: 3, size: 9 }));
    const before = yield* stats();
    yield* each(sleep(1000), call);
    const marked = (status, index) =>
      ['accessedUs', 'modifiedUs', 'changedUs']
        .flatMap((time) => (status[time] >= before[index][time] + 1e6 ? time[0] : []))
        .join('');
    expect((yield* stats()).map(marked)).toEqual([ofFile, ofDirectory]);
  }, SMALL),
);

test('a new file has the time of day, a mapped store marks it once written, and a read writes nothing', () =>
  script(function* ({ kernel }) {
    yield* each(sleep(2000), create('/f'));
    yield* expecting([sys.fstat({ fd: 3 }), has({ accessedUs: 2e6, modifiedUs: 2e6, changedUs: 2e6 })]);
    yield sys.write({ fd: 3, size: 4096 });
    const address = yield sys.mmap({ fd: 3, size: 4096, flags: MAP_FLAGS.MAP_SHARED | MAP_FLAGS.PROT_WRITE });
    yield* each(sleep(1000), store(address), sys.fsync({ fd: 3 }), sys.sync(), sleep(1000));
    yield* expecting([sys.fstat({ fd: 3 }), has({ modifiedUs: 3e6 })], [sys.read({ fd: 3, size: 1, offset: 0 }), 1]);
    expect(kernel.buffers.dirtyBlocks).toBe(0);
  }, SMALL));

test('the owner sets any times, and whoever may write sets the present', () =>
  script(function* () {
    yield* each(sys.umask({ mode: 0 }), create('/open'), create('/shut', 0o644), becomeUser(5), create('/own', 0));
    yield* expecting(
      [sys.utimes({ path: '/own', values: [7, 8] }), 0],
      [sys.stat({ path: '/own' }), has({ uid: 5, accessedUs: 7, modifiedUs: 8 })],
      [sys.utimes({ path: '/open' }), 0],
      [sys.utimes({ path: '/open', values: [7, 8] }), 'EPERM'],
      [sys.utimes({ path: '/shut' }), 'EACCES'],
      [sys.utimes({ path: '/own', values: [7] }), 'EINVAL'],
      [sys.futimes({ fd: 5, values: [7, -3] }), 'EINVAL'],
      [sys.futimes({ fd: 9 }), 'EBADF'],
      [sys.fchmod({ fd: 3, mode: 0 }), 'EPERM'],
      [sys.fchown({ fd: 5, values: [6] }), 'EPERM'],
      [sys.pipe(), [6, 7]],
      [sys.fchmod({ fd: 6, mode: 0 }), 'EINVAL'],
      [sys.symlink({ path: 'own', newPath: '/link' }), 0],
      [sys.utimes({ path: '/link', values: [1, 2], flags: O_NOFOLLOW }), 0],
      [sys.stat({ path: '/link' }), has({ modifiedUs: 8 })],
      [sys.fchmod({ fd: 5, mode: 0o6755 }), 0],
      [sys.write({ fd: 5, size: 1 }), 1],
      [sys.fstat({ fd: 5 }), has({ mode: 0o755 })],
    );
  }, SMALL));

test('access goes by the real ids, on the way to the file too', () =>
  script(function* () {
    yield* each(sys.mkdir({ path: '/shut', mode: 0o700 }), create('/shut/f'), create('/root', 0o600), becomeUser(5, 0));
    yield* expecting(
      [sys.access({ path: '/root', mode: 4 }), 'EACCES'],
      [sys.access({ path: '/shut/f' }), 'EACCES'],
      [sys.access({ path: '/root', mode: 4, flags: AT_EACCESS }), 0],
      [becomeUser(0, 5), expect.anything()],
      [sys.access({ path: '/shut/f', mode: 6 }), 0],
      [sys.open({ path: '/root' }), 'EACCES'],
    );
  }, SMALL));

/** Each change to /d/f, and whether an append-only file allows it. */
const CHANGES = [
  [sys.open({ path: '/d/f', flags: O_WRONLY | O_APPEND }), true],
  [sys.open({ path: '/d/f', flags: O_WRONLY }), false],
  [sys.open({ path: '/d/f', flags: O_TRUNC | O_APPEND }), false],
  [sys.truncate({ path: '/d/f', size: 1 }), false],
  [sys.chmod({ path: '/d/f', mode: 0o666 }), false],
  [sys.chown({ path: '/d/f', values: [5] }), false],
  [sys.utimes({ path: '/d/f' }), false],
  [sys.link({ path: '/d/f', newPath: '/d/g' }), false],
  [sys.rename({ path: '/d/f', newPath: '/d/g' }), false],
  [sys.rename({ path: '/d/other', newPath: '/d/f' }), false],
  [sys.unlink({ path: '/d/f' }), false],
];

test("flags follow the book's rules for any order of owners, superusers and levels", () => {
  const flags = fc.subarray([UF_NODUMP, UF_IMMUTABLE, UF_APPEND, SF_IMMUTABLE, SF_APPEND]);
  const turn = fc.tuple(fc.constantFrom(0, 5, 6), flags, fc.constantFrom(0, 0, 0, 1, 2));
  fc.assert(
    fc.property(fc.array(turn, { maxLength: 6 }), fc.constantFrom(...CHANGES), (turns, [change, appends]) => {
      script(function* () {
        yield* each(becomeUser(5), sys.mkdir({ path: '/d' }), create('/d/f'), create('/d/other'));
        let [expected, level] = [0, 0];
        for (const [uid, list, wantedLevel] of turns) {
          const wanted = list.reduce((all, flag) => all | flag, 0);
          yield* each(becomeUser(0), sys.securelevel({ values: [wantedLevel] }), becomeUser(uid));
          level = Math.max(level, wantedLevel);
          const isSealed = expected >= 0x10000 && (uid !== 0 || level > 0);
          const isAllowed = uid !== 6 && !isSealed;
          if (isAllowed) expected = uid === 0 ? wanted : wanted % 0x10000;
          yield* expecting([sys.chflags({ path: '/d/f', flags: wanted }), isAllowed ? 0 : 'EPERM']);
        }
        yield* expecting([becomeUser(0), expect.anything()], [sys.stat({ path: '/d/f' }), has({ flags: expected })]);
        const isRefused = expected & (UF_IMMUTABLE | SF_IMMUTABLE) || (expected & (UF_APPEND | SF_APPEND) && !appends);
        yield* expecting([change, isRefused ? 'EPERM' : expect.any(Number)]);
      }, SMALL);
    }),
    { numRuns: 120 },
  );
});

test('an append-only file is written only at its end, and such a directory only gains names', () =>
  script(function* () {
    yield* each(sys.mkdir({ path: '/d' }), create('/d/f'), sys.write({ fd: 3, size: 9 }));
    yield* expecting(
      [sys.fchflags({ fd: 3, flags: UF_APPEND }), 0],
      [sys.write({ fd: 3, size: 1, offset: 0 }), 'EPERM'],
      [sys.write({ fd: 3, size: 1 }), 1],
      [sys.open({ path: '/d/f', flags: O_RDONLY }), 4],
      [sys.chflags({ path: '/d', flags: SF_APPEND }), 0],
      [sys.mkdir({ path: '/d/e' }), 0],
      [sys.rmdir({ path: '/d/e' }), 'EPERM'],
      [sys.chflags({ path: '/d', flags: SF_IMMUTABLE }), 0],
      [sys.mkdir({ path: '/d/g' }), 'EPERM'],
    );
  }, SMALL));

test('the superuser raises the level of security, and only init lowers it', async () => {
  const rows = [
    ...['1,securelevel,2,,0', '1,fork,,2,', '1,wait,,2,', '1,securelevel,0,,2', '1,securelevel,3,,EINVAL'],
    ...['1,setuid,5,,', '1,securelevel,1,,EPERM', '1,securelevel,,,0', '2,securelevel,1,,EPERM', '2,exit,,,'],
  ];
  const { tables } = await run(['pid,op,values,child,result', ...rows]);
  expect([tables.disagreements, tables.fidelity]).toMatchObject([[], [{ call: 'securelevel', seeded: 6 }]]);
});

test('each copy of a workload has its own level of security', async () => {
  const rows = ['1,mkdir,/f,,,0', '1,chflags,/f,SF_APPEND,,0', '1,chflags,/f,,,0', '1,securelevel,,,1,0'];
  const { tables } = await run(['pid,op,path,flags,values,result', ...rows], { copies: 3 });
  expect(tables.disagreements).toEqual([]);
});

test('a write or a truncation past the limit on file size raises SIGXFSZ and changes nothing', () =>
  script(function* () {
    yield* each(create('/f'), sys.write({ fd: 3, size: 200 }), sys.open({ path: '/f', flags: O_APPEND }));
    yield sys.setrlimit({ what: 'fsize', values: [100, 100] });
    const calls = [
      sys.write({ fd: 3, size: 2, offset: 99 }),
      sys.write({ fd: 4, size: 1 }),
      sys.truncate({ path: '/f', size: 201 }),
    ];
    for (const call of calls) expect(yield* inChild(() => each(call))).toMatchObject({ how: 'killed', code: SIG.XFSZ });
    yield sys.sigaction({ signal: SIG.XFSZ, action: 1 });
    yield* expecting(
      ...calls.map((call) => [call, 'EFBIG']),
      [sys.fstat({ fd: 3 }), has({ size: 200 })],
      [sys.write({ fd: 3, size: 2, offset: 98 }), 2],
      [sys.ftruncate({ fd: 3, size: 150 }), 0],
      [sys.pipe(), [5, 6]],
      [sys.write({ fd: 6, size: 500 }), 500],
    );
  }, SMALL));

test('a directory is read in whole chunks', () =>
  script(function* () {
    // With `.` and `..` of 12 bytes, one chunk holds 24 entries of 20 bytes, and each later one 25.
    yield* each(sys.mkdir({ path: '/d' }), ...times(60, (at) => sys.mkdir({ path: `/d/name-${1000 + at}` })));
    yield* expecting(
      [sys.open({ path: '/d' }), 3],
      [sys.getdirentries({ fd: 3, size: 511 }), 'EINVAL'],
      [sys.getdirentries({ fd: 3, size: 1100 }), { bytes: 1024, names: 2 + 24 + 25 }],
      [sys.getdirentries({ fd: 3, size: 1100 }), { bytes: 512, names: 11 }],
      [sys.getdirentries({ fd: 3, size: 1100 }), { bytes: 0, names: 0 }],
      [sys.lseek({ fd: 3, values: [0] }), 0],
      [sys.getdirentries({ fd: 3, size: 8192 }), { bytes: 1536, names: 62 }],
      [create('/f'), 4],
      [sys.getdirentries({ fd: 4, size: 512 }), 'EINVAL'],
      [sys.getdirentries({ fd: 5, size: 512 }), 'EBADF'],
    );
  }, SMALL));

test('no path leads out of a new root, which children inherit and getcwd counts from', () =>
  script(function* () {
    yield* each(sys.mkdir({ path: '/jail' }), sys.mount({ path: '/jail', options: 'empty' }), create('/outside'));
    yield* each(sys.mkdir({ path: '/jail/in' }), sys.symlink({ path: '/in', newPath: '/jail/link' }));
    const inside = [
      [sys.stat({ path: '/../outside' }), 'ENOENT'],
      [sys.chdir({ path: '/link' }), 0],
      [sys.getcwd(), '/in\0'.length],
      [sys.stat({ path: '../../../outside' }), 'ENOENT'],
    ];
    yield* expecting(
      [sys.chroot({ path: '/outside' }), 'ENOTDIR'],
      [sys.chroot({ path: '/jail' }), 0],
      [sys.stat({ path: 'outside' }), has({ kind: 'file' })],
      [sys.umount({ path: '/' }), 'EBUSY'],
    );
    yield* inChild(() => expecting(...inside));
    yield* expecting(...inside, [becomeUser(5), expect.anything()], [sys.chroot({ path: '/in' }), 'EPERM']);
  }, SMALL));
