import { afterEach, expect, test, vi } from 'vitest';
import { replay } from '../../../src/index.ts';
import { RpcClient } from '../../../src/kernel/nfs/rpc/rpc-client.ts';
import { read } from '../../support/files.ts';
import { START } from '../../support/strace.ts';

/** Replays a synthetic log, and gives the calls that disagreed and the reasons of those that were excused. */
async function verdicts(filestore, ...calls) {
  const { error, tables } = replay(await read([...START, ...calls.map((call) => `1 ${call}`)]), { filestore });
  expect(error).toBeUndefined();
  const disagreed = (tables.disagreements ?? []).map(({ call }) => call);
  return [disagreed, [...new Set((tables.excuses ?? []).map(({ reason }) => reason))]];
}

const OPEN = ['mkdir("/d", 0777) = 0', 'open("/d/f", O_RDWR|O_CREAT|O_EXCL, 0644) = 3'];

test.each(['nfs', 'nfs:leases=on'])('under %s, only a .nfs name excuses a directory that is not empty', async (nfs) => {
  const after = ['rmdir("/d") = 0', 'mkdir("/d", 0777) = 0', 'close(3) = 0'];
  expect(await verdicts(nfs, ...OPEN, 'unlink("/d/f") = 0', ...after)).toEqual([[], [expect.stringContaining('.nfs')]]);
  expect(await verdicts(nfs, ...OPEN, ...after)).toEqual([['rmdir'], []]);
});

test('a file of 5 GiB is excused without leases, and agrees with them', async () => {
  const calls = [
    ...OPEN,
    'ftruncate(3, 5368709120) = 0',
    'pwrite64(3, "x", 1, 5368709120) = 1',
    'lseek(3, 0, SEEK_END) = 5368709121',
  ];
  expect(await verdicts('nfs', ...calls)).toEqual([[], [expect.stringContaining('4 GiB')]]);
  expect(await verdicts('nfs:leases=on', ...calls)).toEqual([[], []]);
});

afterEach(() => vi.restoreAllMocks());

/** The first time that a replay's server answers this procedure, it crashes and the reply is lost. */
function crashAtReplyTo(procedure) {
  const { reply } = RpcClient.prototype;
  vi.spyOn(RpcClient.prototype, 'reply').mockImplementation(function (id, result) {
    if (this.server.crashes === 0 && this.pending.get(id)?.request.procedure === procedure) this.server.crashAt(0);
    else reply.call(this, id, result);
  });
}

const CHANGES = [
  ...OPEN,
  'write(3, "abc", 3) = 3',
  'close(3) = 0',
  'link("/d/f", "/d/g") = 0',
  'symlink("f", "/d/s") = 0',
  'unlink("/d/s") = 0',
  'rename("/d/f", "/d/h") = 0',
  'stat("/d/h", {st_mode=S_IFREG|0644, st_size=3, ...}) = 0',
  'unlink("/d/g") = 0',
  'unlink("/d/h") = 0',
  'rmdir("/d") = 0',
];

test.each(['mkdir', 'create', 'link', 'symlink', 'remove', 'rename', 'rmdir'])(
  'a %s that is done twice across a crash is excused, and the later calls agree',
  async (procedure) => {
    crashAtReplyTo(procedure);
    for (const nfs of ['nfs', 'nfs:leases=on'])
      expect(await verdicts(nfs, ...CHANGES)).toEqual([[], [expect.stringContaining('repeated')]]);
  },
);

test('a crash excuses no error that the first request would have had too', async () => {
  const again = 'open("/d/f", O_RDWR|O_CREAT|O_EXCL, 0644) = 4';
  crashAtReplyTo('create');
  expect(await verdicts('nfs', OPEN[0], 'open("/d/f", O_RDWR|O_CREAT, 0644) = 3', again)).toEqual([['open'], []]);
});
