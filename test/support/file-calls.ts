// Random calls on a few names, so that they often meet.
import fc from 'fast-check';
import { O_APPEND, O_RDONLY } from '../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_EXCL, O_NOFOLLOW, O_TRUNC } from '../../src/kernel/fs/open.ts';

const name = fc.constantFrom('a', 'b', 'c', 'x'.repeat(250), 'y'.repeat(250));
const path = fc.oneof(
  { arbitrary: name, weight: 2 },
  fc.tuple(fc.constantFrom('a', 'b', 'a/b', 'b/a', 'a/..'), name).map((names) => names.join('/')),
);
const fd = fc.integer({ min: 3, max: 5 });
const size = fc.nat(40_000);
const call = (ops, args = {}) => fc.record({ op: fc.constantFrom(...ops.split(' ')), ...args });

/** Its paths are relative, and never lead out of the working directory. */
export const fileCall = fc.oneof(
  { arbitrary: call('mkdir mkdir rmdir unlink stat readlink', { path }), weight: 3 },
  { arbitrary: call('rename rename rename link symlink', { path, newPath: path }), weight: 3 },
  {
    arbitrary: call('open', {
      path,
      flags: fc.constantFrom(O_RDONLY, O_CREAT, O_CREAT | O_APPEND, O_CREAT | O_EXCL, O_TRUNC, O_NOFOLLOW),
    }),
    weight: 2,
  },
  { arbitrary: call('read write write ftruncate', { fd, size }), weight: 2 },
  call('close fstat fsync', { fd }),
  fc.oneof(
    call('truncate', { path, size }),
    call('chmod access', { path, mode: fc.constantFrom(0o700, 0o504, 0o302) }),
    call('lseek', { fd, what: fc.constant('end'), values: fc.constant([0]) }),
  ),
);

/** Takes the times out of a stat's result, since they depend on how long the calls before it took. */
export const withoutTimes = (result) =>
  result?.changedUs === undefined ? result : { ...result, accessedUs: 0, modifiedUs: 0, changedUs: 0 };
