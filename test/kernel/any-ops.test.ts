import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError, replay } from '../../src/index.ts';
import { read } from '../support/files.ts';
import { sampleCount } from '../support/sizes.ts';
import { programOfAnyOps, randomOptions } from './random-programs.ts';

test('a random program of any ops ends with nothing held, or names who waits for what', () => {
  const filestores = fc.constantFrom('ffs', 'lfs', 'mfs', 'nfs');
  const property = fc.asyncProperty(programOfAnyOps, randomOptions, filestores, async (lines, options, filestore) => {
    const workload = await read(lines).catch((error) => {
      fc.pre(!(error instanceof InputError));
      throw error;
    });
    const { error } = replay(workload, { ...options, filestore });
    if (error) expect(error.message).toMatch(/cannot finish.*: process \d+.* waits for (?!nothing)/);
  });
  return fc.assert(property, { numRuns: sampleCount(60), seed: 1 });
});

test('a halt ends a call on NFS that has no mbuf for its reply', async () => {
  const workload = await read(['pid,op,path', '1,mkfifo,/f', '2,halt,']);
  expect(replay(workload, { filestore: 'nfs', typeLimits: { mbuf: 128 } }).error).toBeUndefined();
});
