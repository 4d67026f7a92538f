import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileCall } from '../../support/file-calls.ts';
import { withClients } from '../../support/nfs-client.ts';
import { each, sleep, sys } from '../../support/script.ts';
import { quickOrLong } from '../../support/sizes.ts';

/** Makes each call as an ordinary user in `directory`. */
const resultsOf = (steps, directory, options, run) =>
  withClients(
    options,
    function* ({ site }) {
      yield* each(sys.mkdir({ path: directory }), sys.chmod({ path: directory, mode: 0o777 }));
      yield* each(sys.chdir({ path: directory }), sys.setuid({ values: [5] }));
      const results = [];
      for (const [call, ms] of steps) results.push([yield call, yield sleep(ms)][0]);
      expect(site.judge.staleReads).toBe(0);
      return results;
    },
    run,
  );

/** A .nfs name counts as a link and keeps its directory from being empty, and after that the trees differ. */
function expectSame(steps, remote, local) {
  for (const [at, [{ op }]] of steps.entries()) {
    const wasOpened = steps.slice(0, at).some(([call]) => call.op === 'open');
    if (remote[at] === 'ENOTEMPTY' && local[at] === 0 && wasOpened) return;
    const comparable = (result) => {
      if (typeof result !== 'object' || !op.endsWith('stat')) return result;
      const { kind, size, links, mode } = result;
      return { kind, size: kind === 'directory' ? 0 : size, links: Math.max(1, links), mode };
    };
    expect(comparable(remote[at]), `step ${at}`).toEqual(comparable(local[at]));
  }
}

const step = fc.tuple(fileCall, fc.constantFrom(0, 0, 0, 0, 0, 6000, 40_000));

test.each([
  ['', {}],
  ['leases=on', {}],
  ['biods=0', { machine: 'vax', bufferCache: 'merged' }],
  ['leases=on:term=5s', { machine: 'ideal' }],
])('one client with options "%s" and %j gets the results of a local disk', (options, run) =>
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) =>
      expectSame(steps, resultsOf(steps, '/a/d', options, run), resultsOf(steps, '/d', options, run)),
    ),
    { numRuns: quickOrLong(6, 100) },
  ),
);
