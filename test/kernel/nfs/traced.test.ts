// The logs here are synthetic, since a real mount needs the superuser and changes the host.
import { expect, test } from 'vitest';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { nfsMountOptions } from '../../../src/workloads/read/formats/strace/nfs-mount.ts';
import { agreeing, trussLog } from '../../support/bsd.ts';
import { read } from '../../support/files.ts';
import { expectAgreement, START } from '../../support/strace.ts';

const status = (size) => `{st_mode=S_IFREG|0644, st_size=${size}, ...}`;
const inLinux = (...lines) => [...START, ...lines.map((line) => `1 ${line}`)];
const csvOf = async (log) => [...workloadCsv(await read(log))].join('');
const mount = (path) => `mount("srv:/home", "${path}", "nfs", 0, "vers=3,proto=udp,addr=192.0.2.1") = 0`;

test.each([
  [undefined, 'transport=tcp'],
  ['vers=3,proto=udp,mountproto=tcp,soft,intr', 'transport=udp:mount=soft'],
  ['intr,timeo=600,retrans=2', 'transport=tcp:mount=interruptible:timeout=60000ms:retries=2'],
  ['timeo=0,retrans=5000,timeo=x', 'transport=tcp'],
])('the options %s become %s', (traced, options) => {
  expect(nfsMountOptions(traced)).toBe(options);
});

test('what a log writes under one mount of an export goes to the server, and is found under another', async () => {
  const log = inLinux(
    'mkdir("/one", 0755) = 0',
    'mkdir("/two", 0755) = 0',
    mount('/one'),
    mount('/two'),
    'open("/one/a", O_WRONLY|O_CREAT|O_EXCL, 0644) = 3',
    'write(3, "x", 100) = 100',
    'close(3) = 0',
    `stat("/two/a", ${status(100)}) = 0`,
    `stat("/one/old", ${status(300)}) = 0`,
    'open("/two/old", O_RDONLY) = 3',
    'read(3, "x", 4096) = 300',
    'close(3) = 0',
    'open("/two", O_RDONLY|O_DIRECTORY) = 3',
    'mkdirat(3, "d", 0755) = 0',
    'close(3) = 0',
    'rmdir("/one/d") = 0',
    'umount2("/one", 0) = 0',
    'umount2("/two", 0) = 0',
    'rmdir("/one") = 0',
  );
  const { metrics, tables } = await expectAgreement(log);
  expect(tables.excuses ?? []).toEqual([]);
  expect(tables.nfsRequests).toContainEqual(expect.objectContaining({ procedure: 'mkdir', requests: 1 }));
  expect(metrics).toMatchObject({ 'nfs.writtenBytes': 100, 'nfs.readBytes': 300 });
  // The export's name is no path on the client.
  expect(await csvOf(log)).not.toMatch(/exists.*srv:/);
});

test('truss shows only the type and the mount point', async () => {
  const log = trussLog('mount("nfs","/src",0x0,0x7fff0000) => 0', 'mkdir("/src/d",0755) => 0', 'exit(0x0)');
  const { tables } = await agreeing(log);
  expect(tables.nfsRequests).toContainEqual(expect.objectContaining({ procedure: 'mkdir', requests: 1 }));
});
