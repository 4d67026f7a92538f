// The logs here are synthetic, since a real mount needs the superuser and changes the host.
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { agreeing, kdumpLog, trussLog } from '../../support/bsd.ts';
import { read, run } from '../../support/files.ts';
import { checksOf, expectAgreement, START } from '../../support/strace.ts';

const status = (size) => `{st_mode=S_IFREG|0644, st_size=${size}, ...}`;
const inLinux = (...lines) => [...START, ...lines.map((line) => `1 ${line}`)];

/** The rows of a log's mounts, as CSV. */
const mountsOf = async (log) =>
  [...workloadCsv(await read(log))]
    .join('')
    .split('\n')
    .filter((row) => /^\d+,mount,/.test(row));

async function expectNoExcuses(log) {
  const result = await expectAgreement(log);
  expect(result.tables.excuses ?? []).toEqual([]);
  return result;
}

test("Linux's overlay is a union, in which the kernel derives what a copy and a whiteout lead to", async () => {
  const log = inLinux(
    'mkdir("/up", 0755) = 0',
    'mkdir("/merged", 0755) = 0',
    'mount("overlay", "/merged", "overlay", 0, "lowerdir=/l\\\\:1:/base,upperdir=/up,workdir=/work") = 0',
    `stat("/merged/etc/motd", ${status(300)}) = 0`,
    'open("/merged/etc/motd", O_WRONLY|O_APPEND) = 3',
    'write(3, "x", 20) = 20',
    'close(3) = 0',
    `stat("/merged/etc/motd", ${status(320)}) = 0`,
    `stat("/up/etc/motd", ${status(320)}) = 0`,
    `stat("/base/etc/motd", ${status(300)}) = 0`,
    'open("/merged/etc", O_RDONLY|O_DIRECTORY) = 3',
    'unlinkat(3, "motd", 0) = 0',
    'close(3) = 0',
    'access("/merged/etc/motd", F_OK) = -1 ENOENT (No such file or directory)',
    'umount2("/merged", 0) = 0',
    `stat("/base/etc/motd", ${status(300)}) = 0`,
  );
  expect(await mountsOf(log)).toEqual([expect.stringMatching(/union.*\/up\|\/l:1\|\/base|\/up\|\/l:1\|\/base.*union/)]);
  const result = await expectNoExcuses(log);
  const checked = (call) => (checksOf(result)[call] ?? 0) + (checksOf(result, 'seeded')[call] ?? 0);
  expect(['stat', 'unlink', 'umount'].map(checked)).toEqual([5, 1, 1]);
  // NFS has no whiteouts, so there the mount fails, and what follows from that is excused.
  const { error, tables } = await run(log, { filestore: 'nfs' });
  expect([error, tables.disagreements ?? []]).toEqual([undefined, []]);
});

test('an overlay with no upper directory is read-only, and one whose options are cut off is not replayed', async () => {
  const overlay = (data) => `mount("overlay", "/merged", "overlay", 0, ${data}) = 0`;
  const log = inLinux(overlay('"lowerdir=/a:/b"'), 'mkdir("/merged/new", 0755) = -1 EROFS (Read-only file system)');
  expect(checksOf(await expectNoExcuses(log), 'seeded').mkdir).toBe(1);
  expect(await mountsOf(inLinux(overlay('"lowerdir=/a:/b,upperdir=/var/li"...')))).toEqual([]);
});

test('what is made through a bind mount is found below it', async () => {
  const result = await expectNoExcuses(
    inLinux(
      'mkdir("/src", 0755) = 0',
      'mkdir("/view", 0755) = 0',
      'mount("/src", "/view", NULL, MS_BIND, NULL) = 0',
      'mkdir("/view/d", 0755) = 0',
      'mkdir("/src/d", 0755) = -1 EEXIST (File exists)',
      'umount2("/view", 0) = 0',
      'rmdir("/src/d") = 0',
      'rmdir("/view") = 0',
    ),
  );
  expect(checksOf(result).rmdir).toBe(2);
});

test("proc is mounted once, and Linux's own files in it are left alone", async () => {
  const mount = 'mount("proc", "/proc", "proc", MS_NOSUID, NULL) = 0';
  const log = inLinux(
    mount,
    mount,
    'open("/proc/self/maps", O_RDONLY) = 3',
    'close(3) = 0',
    'umount2("/proc", 0) = 0',
    mount,
  );
  await expectNoExcuses(log);
  expect(await mountsOf(log)).toEqual([expect.stringContaining('procfs'), expect.stringContaining('procfs')]);
});

test("the BSDs' kinds are read from truss, but not a layer, whose kind no log shows", async () => {
  const truss = trussLog(
    'mount("fdescfs","/dev/fd",0x0,0x0) => 0',
    'mount("procfs","/proc",0x0,0x0) => 0',
    'nmount(0x801e00000,8,0x0) => 0',
    'unlink("/src/a.c") => 0',
    'undelete("/src/a.c") => 0',
    'access("/src/a.c",F_OK) => 0',
    'exit(0x0)',
  );
  await agreeing(truss);
  expect(await mountsOf(truss)).toEqual([/fdesc/, /procfs/].map((kind) => expect.stringMatching(kind)));
  const call = (text, paths, result = '0') => [
    `7 CALL ${text}`,
    ...paths.map((path) => `7 NAMI "${path}"`),
    `7 RET ${text.split('(')[0]} ${result}`,
  ];
  const kdump = kdumpLog(
    ...call('mkdir(0x1000,0755)', ['/mnt']),
    ...call('mkdir(0x1000,0755)', ['/src']),
    ...call('nmount(0x2000,0x8,0)', ['/mnt', '/src']),
    ...call('mkdir(0x1000,0755)', ['/mnt/d']),
    ...call('rmdir(0x1000)', ['/src/d']),
  );
  const { tables } = await run(kdump);
  expect([tables.disagreements, tables.excuses]).toMatchObject([[], [{ call: 'rmdir' }]]);
  expect(await mountsOf(kdump)).toEqual([]);
});
