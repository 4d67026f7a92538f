import { expect, test } from 'vitest';
import { SIG } from '../../../src/kernel/common/signals.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { leaksOf, shutDown } from '../../../src/kernel/shutdown.ts';
import { Random } from '../../../src/machine/random.ts';
import { times } from '../../support/kernel.ts';
import { compute, runScripts, sleep, store, sys } from '../../support/script.ts';
import { quickOrLong } from '../../support/sizes.ts';

const REQUESTS = ['traceme', 'attach', 'attach', 'detach', 'continue', 'continue', 'step', 'kill', 'read', 'write'];
const SIGNALS = [SIG.STOP, SIG.CONT, SIG.ABRT, SIG.KILL, SIG.URG];

function* randomProgram(random, ids, depth, granted) {
  const among = (items) => items[random.below(items.length)];
  const address = () => 1024 * random.below(30);
  const body = () => randomProgram(random, ids, depth + 1, granted);
  for (let left = 30; left > 0; left--) {
    const target = among([...ids.processes.values()]).pid;
    const request = (pid) =>
      sys.ptrace({ what: among(REQUESTS), target: pid, address: address(), signal: among([0, 0, ...SIGNALS]) });
    const result = yield among([
      ...times(4, () => request(target)),
      ...times(3, () => sys.wait({ flags: among([1, 3]) })),
      depth < 2 ? sys[among(['fork', 'fork', 'vfork', 'thread'])]({ body }) : sys.exec(),
      sys.kill({ target, signal: among([0, 0, 0, ...SIGNALS]) }),
      among([sys.setgroups({ values: [1] }), sys.profil({ address: address(), size: 8 }), sys.acct({ path: '/acct' })]),
      sys.setrlimit({ what: 'rss', values: [address()] }),
      store(address()),
      compute(12),
      sleep(20),
    ]);
    for (const call of result?.how === 'stopped' ? times(2, () => request(result.pid)) : [])
      if (typeof (yield call) === 'number') granted.add(call.what);
  }
}

test.each([1, 3])('processes that trace each other at random leave nothing held, on %i CPUs', (cpus) => {
  const granted = new Set();
  for (let seed = 0; seed < quickOrLong(30, 150); seed++) {
    const random = new Random(seed);
    function* start({ ids }) {
      yield sys.open({ path: '/acct', flags: O_CREAT });
      yield* randomProgram(random, ids, 0, granted);
    }
    const { kernel, ids } = runScripts([start, start, start], { machine: 'vax', cpus, frames: 24 });
    shutDown(kernel);
    expect([leaksOf(kernel), ids.processes.size], `seed ${seed}`).toEqual([[], 0]);
  }
  expect([...granted]).toEqual(expect.arrayContaining(['detach', 'continue', 'step', 'kill', 'read', 'write']));
});
