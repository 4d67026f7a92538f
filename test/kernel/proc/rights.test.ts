import { expect, test } from 'vitest';
import { O_RDONLY, O_WRONLY } from '../../../src/kernel/descriptor/file.ts';
import { MNT_NOEXEC, MNT_NOSUID } from '../../../src/kernel/fs/flags.ts';
import { O_CREAT, O_TRUNC } from '../../../src/kernel/fs/open.ts';
import { Random } from '../../../src/machine/random.ts';
import { times } from '../../support/kernel.ts';
import { each, expecting, inChild, requestsIn, script, sleep, sys } from '../../support/script.ts';

function* makeFile(path, mode, uid = 0, gid = 0) {
  yield sys.close({ fd: yield sys.open({ path, flags: O_CREAT }) });
  yield* expecting([sys.chown({ path, values: [uid, gid] }), 0], [sys.chmod({ path, mode }), 0]);
}

test("the owner's, the group's or the others' bits decide an open, as POSIX says", () => {
  const random = new Random(1);
  script(function* () {
    for (let round = 0; round < 200; round++) {
      const [mode, owner, group, uid, gid] = [random.below(0o1000), ...times(4, () => 1 + random.below(4))];
      const groups = times(random.below(3), () => 1 + random.below(4));
      const bits = (mode >> (uid === owner ? 6 : [gid, ...groups].includes(group) ? 3 : 0)) & 7;
      yield* makeFile('/f', mode, owner, group);
      yield* inChild(function* () {
        yield* each(sys.setgroups({ values: groups }), sys.setgid({ values: [gid] }), sys.setuid({ values: [uid] }));
        const results = yield* each(...[O_RDONLY, O_WRONLY].map((flags) => sys.open({ path: '/f', flags })));
        expect(results.map((result) => result !== 'EACCES')).toEqual([(bits & 4) !== 0, (bits & 2) !== 0]);
      });
    }
  });
});

test('groups are shared with children, last over an exec, and let an owner give a file to one of them', () => {
  script(function* (context) {
    yield* makeFile('/f', 0o600, 5);
    const requests = yield* requestsIn(context, each(sys.setgroups({ values: [7, 9] })));
    expect(requests).toEqual({ cred: 1 });
    yield* expecting(
      [sys.setgroups({ values: times(17, (id) => id) }), 'EINVAL'],
      [sys.setgroups({ values: [-1] }), 'EINVAL'],
    );
    yield* inChild(() =>
      expecting(
        [sys.setuid({ values: [5] }), 0],
        [sys.exec(), 0],
        [sys.getgroups(), [2, 7, 9]],
        [sys.getgroups({ size: 0 }), [2]],
        [sys.getgroups({ size: 1 }), 'EINVAL'],
        [sys.setgroups(), 'EPERM'],
        [sys.chown({ path: '/f', values: [-1, 9] }), 0],
        [sys.chown({ path: '/f', values: [-1, 8] }), 'EPERM'],
      ),
    );
  });
});

test('seteuid keeps the way back, and setreuid can swap the ids or give one up for good', () => {
  script(() =>
    expecting(
      [sys.setresuid({ values: [5, 6, 6] }), 0],
      [sys.seteuid({ values: [5] }), 0],
      [sys.getresuid(), [5, 5, 6]],
      [sys.setreuid({ values: [-1, 6] }), 0],
      [sys.setreuid({ values: [6, 5] }), 0],
      [sys.getresuid(), [6, 5, 5]],
      [sys.setreuid({ values: [5, 5] }), 0],
      [sys.seteuid({ values: [6] }), 'EPERM'],
      [sys.setregid({ values: [1, 1] }), 'EPERM'],
      [sys.setegid({ values: [0] }), 0],
    ),
  );
});

test("a group's or a user's priority is that of its best process, and setting it goes on past a refusal", () => {
  script(function* () {
    const start = (uid) => sys.fork({ body: () => each(sys.setuid({ values: [uid] }), sleep(50)) });
    const [a, b, c] = yield* each(start(5), start(6), start(6));
    yield* each(sleep(1), sys.setpgid({ target: a, values: [a] }), sys.setpgid({ target: b, values: [a] }));
    const nices = () => each(...[a, b, c].map((target) => sys.getpriority({ target })));
    yield* each(sys.setpriority({ what: 'group', target: a, nice: 4 }), sys.setpriority({ target: a, nice: 3 }));
    expect(yield* nices()).toEqual([3, 4, 0]);
    yield* expecting(
      [sys.getpriority({ what: 'group', target: a }), 3],
      [sys.getpriority({ what: 'user', target: 6 }), 0],
      [sys.getpriority({ what: 'user', target: 9 }), 'ESRCH'],
      [sys.setpriority({ what: 'group', target: 999, nice: 1 }), 'ESRCH'],
      [sys.setuid({ values: [6] }), 0],
      [sys.setpriority({ what: 'group', target: a, nice: 8 }), 'EPERM'],
      [sys.setpriority({ what: 'user', nice: 5 }), 'EACCES'],
    );
    expect(yield* nices()).toEqual([3, 8, 5]);
    yield* each(sys.wait(), sys.wait(), sys.wait());
  });
});

/** Gives the result of an exec by user 5, and the effective id after it. */
function* execAsUser(path, ...before) {
  const results = [];
  const pid = yield sys.fork({
    *body() {
      yield* each(sys.setuid({ values: [5] }), ...before);
      results.push(...(yield* each(sys.exec({ path }), sys.geteuid())));
    },
  });
  while ((yield sys.wait()).how === 'stopped') yield sys.ptrace({ what: 'continue', target: pid });
  return results;
}

test("a script runs its interpreter, with that one's set-id bit and not its own", () => {
  script(function* () {
    yield* makeFile('/sh', 0o755);
    yield* makeFile('/s', 0o4755, 8);
    const run = function* (newPath) {
      yield* expecting([sys.script({ path: '/s', newPath }), 0]);
      return yield* execAsUser('/s');
    };
    expect(yield* run('/sh')).toEqual([0, 5]);
    yield* makeFile('/sh', 0o4755, 9);
    expect(yield* run('/sh')).toEqual([0, 9]);
    expect(yield* run('/s')).toEqual(['ENOEXEC', 5]);
    expect(yield* run(`${'/'.repeat(28)}sh`)).toEqual([0, 9]);
    expect(yield* run(`${'/'.repeat(29)}sh`)).toEqual(['ENOEXEC', 5]);
    yield sys.chmod({ path: '/sh', mode: 0o644 });
    expect(yield* run('/sh')).toEqual(['EACCES', 5]);
    yield sys.unlink({ path: '/sh' });
    expect(yield* run('/sh')).toEqual(['ENOENT', 5]);
    expect(yield* execAsUser('/s', sys.script({ path: '/s' }))).toEqual(['ENOENT', 5]);
    yield* each(sys.open({ path: '/s', flags: O_TRUNC }), sys.chmod({ path: '/s', mode: 0o4755 }));
    expect(yield* execAsUser('/s')).toEqual([0, 8]);
  });
});

test.each([
  ['an ordinary mount', 0, [], [0, 8]],
  ['nosuid', MNT_NOSUID, [], [0, 5]],
  ['noexec', MNT_NOEXEC, [], ['EACCES', 5]],
  ['a trace', 0, [sys.ptrace({ what: 'traceme' })], [0, 5]],
])('a set-user-id program under %s', (_, flags, before, expected) => {
  script(function* () {
    yield* expecting([sys.mkdir({ path: '/m' }), 0], [sys.mount({ path: '/m', what: 'memory', flags }), 0]);
    yield* makeFile('/m/p', 0o4755, 8);
    expect(yield* execAsUser('/m/p', ...before)).toEqual(expected);
  });
});

test('an id has no sign, so its quota record lies inside the file', () =>
  script(
    function* () {
      yield sys.setquota({ owner: 1, values: [5, 9] });
      yield* expecting(
        [sys.seteuid({ values: [Number.POSITIVE_INFINITY] }), 'EINVAL'],
        [sys.seteuid({ values: [-2] }), 0],
      );
      yield* expecting([sys.geteuid(), 2 ** 32 - 2], [sys.mkdir({ path: '/d' }), 0]);
    },
    { filestore: 'mfs' },
  ));
