import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fileCall } from '../../support/file-calls.ts';
import { becomeUser, makeDirectories, treeAt } from '../../support/mounts.ts';
import { SMALL } from '../../support/prices.ts';
import { each, expecting, inChild, script, sys } from '../../support/script.ts';
import { quickOrLong } from '../../support/sizes.ts';

const numRuns = quickOrLong(100, 1500);
const calls = (maxLength, arbitrary = fileCall) => fc.array(arbitrary, { maxLength, size: 'max' });
/** A copy of a lower file parts it from its other names, so the lower layer has no hard links. */
const building = calls(
  60,
  fileCall.filter(({ op }) => op !== 'link' && op !== 'rmdir' && op !== 'unlink'),
);

const WAYS = {
  above: { at: '/low', mount: { newPath: '/up' } },
  below: { at: '/up', mount: { newPath: '/low', options: 'below' } },
  replace: { at: '/on', mount: { newPath: '/up|/empty|/low', options: 'replace' } },
};

/** Makes calls in a directory, as an ordinary user in a process of its own. */
function* asUser(path, list, results = []) {
  yield* inChild(function* () {
    yield* each(sys.chdir({ path }), becomeUser(5));
    for (const call of list) {
      // The bytes of a directory are only those of its top layer.
      const measuresDirectory =
        /^(?:read|lseek)$/.test(call.op) && (yield sys.fstat({ fd: call.fd })).kind === 'directory';
      results.push(measuresDirectory || (yield call));
    }
  });
  return results;
}

/** What a union and a plain tree agree on. A directory's size and links are those of its layers. */
function comparable(result) {
  if (typeof result !== 'object') return result;
  const { kind, size, links, mode, uid, gid } = result;
  return kind === 'directory' ? { kind, mode, uid, gid } : { kind, size, links, mode, uid, gid };
}
const mapTree = (tree, change) => Object.entries(tree).map(([path, attributes]) => [path, change(attributes)]);

/** Runs `body` on a union whose lower layer is what `before` makes, and checks that this layer stays as it was. */
const inUnion = (before, way, body) =>
  script(function* () {
    const { at, mount } = WAYS[way];
    yield* makeDirectories('/low', '/up', '/on', '/empty', '/plain', '/peek');
    yield* asUser('/low', before);
    yield* expecting(
      [sys.mount({ path: '/peek', what: 'null', newPath: '/low' }), 0],
      [sys.mount({ path: at, what: 'union', ...mount }), 0],
    );
    const unread = (attributes) => ({ ...attributes, accessedUs: 0 });
    const lower = mapTree(yield* treeAt('/peek'), unread);
    yield* body(at);
    expect(mapTree(yield* treeAt('/peek'), unread)).toEqual(lower);
  }, SMALL);

const anyWay = fc.constantFrom(...Object.keys(WAYS));

test('a union behaves as one plain tree does, and its lower layer never changes', () =>
  fc.assert(
    fc.property(building, calls(80), anyWay, (before, after, way) =>
      inUnion(before, way, function* (at) {
        const results = yield* asUser(at, after);
        // A union refuses to move a lower directory. The plain tree only confirms that it was a directory.
        const isRefused = (index) => results[index] === 'EXDEV' && after[index].op === 'rename';
        const plainCalls = after.map((call, index) => (isRefused(index) ? sys.unlink({ path: call.path }) : call));
        yield* asUser('/plain', before);
        const expected = yield* asUser('/plain', plainCalls);
        expect(results.map((result, index) => (isRefused(index) ? 'EPERM' : comparable(result)))).toEqual(
          expected.map(comparable),
        );
        expect(mapTree(yield* treeAt(at), comparable)).toEqual(mapTree(yield* treeAt('/plain'), comparable));
      }),
    ),
    { numRuns, seed: 21 },
  ));

test('processes that use a union at once leave its lower layer alone, and every listed name leads to a file', () =>
  fc.assert(
    fc.property(building, fc.tuple(calls(40), calls(40), calls(40)), anyWay, (before, lists, way) =>
      inUnion(before, way, function* (at) {
        for (const list of lists) yield sys.fork({ body: () => asUser(at, list) });
        yield* each(...lists.map(() => sys.wait()));
        expect(Object.values(yield* treeAt(at)).filter(({ links }) => !(links > 0))).toEqual([]);
      }),
    ),
    { numRuns: numRuns / 2, seed: 21 },
  ));
