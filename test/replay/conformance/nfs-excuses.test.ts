import { expect, test } from 'vitest';
import { replay } from '../../../src/index.ts';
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
