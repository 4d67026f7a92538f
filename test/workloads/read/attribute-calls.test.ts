// The calls on times, flags and mounts in logs. All logs but the first are synthetic, since mounting changes the host.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
import { MNT_FORCE, MNT_NOEXEC, MNT_RDONLY, SF_APPEND, UF_IMMUTABLE } from '../../../src/kernel/fs/flags.ts';
import { agreeing, kdumpLog, trussLog } from '../../support/bsd.ts';
import { fixture, read, run } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const straceLog = (...lines) => [...START, ...lines.map((line) => `1 ${line}`), '1 exit_group(0) = ?'];
const stepsOf = async (log, op) =>
  [...(await read(log)).trace.steps].filter((step) => step.op === op && !step.assumed).map(({ args }) => args);
const unmodelledIn = ({ tables }) => tables.fidelity.filter((row) => row.unmodelled > 0).map(({ call }) => call);

test('a recording of fixtures/file-calls.c agrees with Linux, except for the write that Linux cuts short', async () => {
  const log = readFileSync(fixture('strace-logs/file-calls.strace'), 'utf8').trimEnd().split('\n');
  const result = await expectAgreement(log);
  expect(result.tables.excuses).toEqual([expect.objectContaining({ reason: expect.stringContaining('cuts a write') })]);
  expect(checksOf(result)).toMatchObject({
    utimes: 2,
    futimes: 1,
    fchmod: 2,
    fchown: 1,
    chown: 1,
    chroot: 1,
    access: 2,
  });
  expect(checksOf(result)).toMatchObject({ statfs: 1, ftruncate: 2 });
  expect(unmodelledIn(result).filter((call) => /stat|dents|seek|utim|mkdir|chown/.test(call))).toEqual([]);
});

test.each([
  ['utime("f", {actime=5 /* 1970-01-01T00:00:05+0000 */, modtime=7})', [5e6, 7e6]],
  ['utimes("f", [{tv_sec=5, tv_usec=3}, {tv_sec=-7, tv_usec=0}])', [5_000_003, 0]],
  ['utimensat(AT_FDCWD, "f", [{5, 3000}, {7, 0}], 0)', [5_000_003, 7e6]],
  ['utimensat(AT_FDCWD, "f", [UTIME_NOW, {tv_sec=7, tv_nsec=1999}], 0)', [-2, 7_000_001]],
  ['futimesat(AT_FDCWD, "f", NULL)', []],
])('the times of %s', async (call, values) => {
  expect(await stepsOf(straceLog(`${call} = 0`), 'utimes')).toMatchObject([{ path: 'f', values }]);
});

test('a listing reads as much of an old directory as the log shows it to hold', async () => {
  const readBytes = async (batches) => {
    const batch = 'getdents64(3, 0x1000 /* 1000 entries */, 32768) = 32000';
    const open = 'openat(AT_FDCWD, "/big", O_RDONLY|O_DIRECTORY) = 3';
    const { metrics } = await run(straceLog(open, ...Array(batches).fill(batch), 'getdents64(3, 0x1000, 32768) = 0'), {
      filestore: 'ffs:block=8K',
    });
    return metrics['fs.blockReads'] * 8192;
  };
  // Names of 8 to 12 characters take 32 bytes each on Linux, and about 20 here.
  const more = (await readBytes(11)) - (await readBytes(1));
  expect(more / 10_000).toSatisfy((bytes) => bytes > 17 && bytes < 22);
});

test('a file system in memory is followed from its mounting to its unmounting', async () => {
  const result = await expectAgreement(
    straceLog(
      'mkdir("/m", 0755) = 0',
      'mkdir("/m/below", 0755) = 0',
      'mount("none", "/m", "tmpfs", MS_NOSUID, NULL) = 0',
      'stat("/m/below", 0x1000) = -1 ENOENT (No such file or directory)',
      'mkdir("/m/above", 0755) = 0',
      'mount("none", "/m", NULL, MS_RDONLY|MS_REMOUNT, NULL) = 0',
      'rmdir("/m/above") = -1 EROFS (Read-only file system)',
      'umount2("/m", 0) = 0',
      'rmdir("/m/above") = -1 ENOENT (No such file or directory)',
      'rmdir("/m/below") = 0',
    ),
  );
  expect([checksOf(result), result.tables.excuses]).toMatchObject([{ stat: 1, rmdir: 3 }, []]);
  expect(unmodelledIn(result)).toEqual([]);
});

test('what a mounted disk holds is not followed, and nor is a mount that the kernel has no kind for', async () => {
  const result = await expectAgreement(
    straceLog(
      'mount("/dev/sdb1", "/m", "ext4", MS_RDONLY, NULL) = 0',
      'access("/m/none", F_OK) = -1 ENOENT (No such file or directory)',
      'umount2("/m", MNT_FORCE) = 0',
      'mount("none", "/c", "cgroup2", 0, NULL) = 0',
      'rmdir("/c/x") = 0',
      'umount2("/other", 0) = 0',
    ),
  );
  expect(result.tables.excuses).toEqual([]);
  expect(unmodelledIn(result).sort()).toEqual(['access', 'mount', 'rmdir', 'umount']);
  expect(checksOf(result, 'seeded')).toMatchObject({ mount: 1, umount: 1 });
});

test("chattr's ioctl makes a file immutable", async () => {
  const result = await expectAgreement(
    straceLog(
      'open("/f", O_RDWR|O_CREAT|O_EXCL, 0644) = 3',
      'ioctl(3, FS_IOC_SETFLAGS, [FS_IMMUTABLE_FL|FS_EXTENT_FL]) = 0',
      'unlink("/f") = -1 EPERM (Operation not permitted)',
      'ioctl(3, FS_IOC_SETFLAGS, [FS_EXTENT_FL]) = 0',
      'unlink("/f") = 0',
    ),
  );
  expect([checksOf(result), result.tables.excuses]).toMatchObject([{ fchflags: 2, unlink: 2 }, []]);
});

test("truss's calls", async () => {
  const log = trussLog(
    'mkdir("/m",0755) => 0',
    'mount("mfs","/m",MNT_NOEXEC,0x1000) => 0',
    'open("/m/f",O_RDWR|O_CREAT,0644) => 3',
    'utimes("/m/f",{ 5.000003, 7.000000 }) => 0',
    'chflags("/m/f",UF_IMMUTABLE) => 0',
    'unlink("/m/f")\t ERR#1 \'Operation not permitted\'',
    'fchflags(3,SF_APPEND) => 0',
    'fstatfs(3,{ fstypename=tmpfs,mntonname=/m }) => 0',
    '__sysctl("kern.securelevel",2,0x1000,0x2000,0x0,0) => 0',
    'getfsstat(0x0,0,MNT_NOWAIT) => 5',
    'unmount("/m",MNT_FORCE) => 0',
    'chroot("/m") => 0',
    'exit(0x0)',
  );
  expect(unmodelledIn(await agreeing(log))).toEqual([]);
  const steps = await Promise.all(['mount', 'utimes', 'chflags', 'fchflags', 'umount'].map((op) => stepsOf(log, op)));
  expect(steps.flat()).toMatchObject([
    { what: 'memory', flags: MNT_NOEXEC },
    { values: [5_000_003, 7e6] },
    { flags: UF_IMMUTABLE },
    { flags: SF_APPEND },
    { flags: MNT_FORCE },
  ]);
});

test('a change of the level of security is unmodelled, since no log shows the new level', async () => {
  const sysctl = (newValue) => [`7 CALL sysctl(1.9<kern.securelevel>,0x1000,0x2000,${newValue})`, '7 RET sysctl 0'];
  const log = kdumpLog(...sysctl('0,0'), ...sysctl('0x3000,4'), '7 CALL exit(0)');
  expect(unmodelledIn(await agreeing(log))).toEqual(['sysctl']);
  expect(await stepsOf(log, 'securelevel')).toHaveLength(1);
});

test("kdump's calls", async () => {
  const onPaths = (call, ...paths) => [
    `7 CALL ${call}`,
    ...paths.map((path) => `7 NAMI "${path}"`),
    `7 RET ${call.split('(')[0]} 0`,
  ];
  const log = kdumpLog(
    ...onPaths('mount(0x1000,0x2000,0x1,0x3000)', '/mnt', '/dev/sd0a'),
    ...onPaths('statfs(0x2000,0x4000)', '/mnt'),
    ...onPaths('unmount(0x2000,0)', '/mnt'),
    ...onPaths('revoke(0x2000)', '/file'),
    ...onPaths('chflags(0x2000,0x2)', '/file'),
    '7 CALL exit(0)',
  );
  expect(unmodelledIn(await agreeing(log))).toEqual([]);
  expect(await stepsOf(log, 'mount')).toMatchObject([{ path: '/mnt', what: 'disk', flags: MNT_RDONLY }]);
  expect(await stepsOf(log, 'chflags')).toMatchObject([{ path: '/file', flags: UF_IMMUTABLE }]);
});

test('a stat of four words still agrees, and a longer one is held to the owner and the times', async () => {
  const disagreements = async (result) => {
    const rows = ['1,exists,/f,file,,', '1,chown,/f,,7 8,', '1,utimes,/f,,5 6,', `1,stat,/f,,,${result}`];
    return replay(await read(['pid,op,path,what,values,result', ...rows])).tables.disagreements.length;
  };
  const results = ['file 0 1 777', 'file 0 1 777 7 8 5 6 ...', 'file 0 1 776', 'file 0 1 777 7 8 5 7 ...'];
  expect(await Promise.all(results.map(disagreements))).toEqual([0, 0, 1, 1]);
});
