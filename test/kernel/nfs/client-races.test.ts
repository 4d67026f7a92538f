import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { MNT_FORCE } from '../../../src/kernel/fs/flags.ts';
import { MAP_FLAGS } from '../../../src/kernel/vm/mmap.ts';
import { fileCall } from '../../support/file-calls.ts';
import { withClients, writeFile } from '../../support/nfs-client.ts';
import { each, sleep, store, sys } from '../../support/script.ts';
import { quickOrLong } from '../../support/sizes.ts';

const { MAP_SHARED, PROT_READ, PROT_WRITE } = MAP_FLAGS;
const map = sys.mmap({ fd: 3, size: 8192, flags: MAP_SHARED | PROT_READ | PROT_WRITE });
const step = fc.oneof({ arbitrary: fileCall, weight: 12 }, fc.constantFrom(map, sys.sync(), sleep(3), sleep(29_000)));
const program = fc.tuple(fc.constantFrom('/a/d', '/b/d'), fc.array(step, { maxLength: 40, size: 'max' }));
const ending = fc.constantFrom('wait', 'kill', 'umount');

function* run(path, steps) {
  yield* each(sys.chdir({ path }), sys.open({ path: 'c' }));
  for (const call of steps) {
    const result = yield call;
    if (call === map && typeof result === 'number') yield store(result);
  }
}

// `withClients` checks that every process ends, and that nothing is held after the shutdown.
test.each([
  ['', { cpus: 2 }],
  ['leases=on', { machine: 'vax', bufferCache: 'merged' }],
  ['leases=on:mount=interruptible:loss=5%:biods=1', { cpus: 3 }],
  ['mount=soft:retries=1:crashes=2:uptime=1s', { machine: 'vax' }],
  ['leases=on:mount=soft:retries=2:crashes=2:uptime=1s', {}],
])('with options "%s" and %j, processes that race on two clients all end and leave nothing', (options, machine) =>
  fc.assert(
    fc.property(fc.array(program, { minLength: 2, maxLength: 5 }), ending, fc.nat(300), (programs, end, ms) =>
      withClients(
        options,
        function* () {
          yield* each(sys.mkdir({ path: '/a/d' }), ...writeFile('/a/d/c', 20_000));
          const children = [];
          for (const [path, steps] of programs) children.push(yield sys.fork({ body: () => run(path, steps) }));
          yield sleep(ms);
          if (end === 'kill') for (const target of children) yield sys.kill({ target, signal: SIG.KILL });
          if (end === 'umount') yield sys.umount({ path: '/a', flags: MNT_FORCE });
          for (const child of children) expect(yield sys.wait({ child })).toHaveProperty('pid', child);
        },
        { ...machine, seed: ms },
      ),
    ),
    { numRuns: quickOrLong(5, 50) },
  ),
);
