import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readWorkload, replay } from '../../src/index.ts';
import { fileWith, kreplay, newFolder, smallDisk } from '../support/files.ts';

const SYSTEM_PATH = '/usr/bin:/bin';

/** A place to record in. Given `mocks`, as shell scripts by name, it has no other programs. */
function studio(mocks?) {
  const [cwd, bin, TMPDIR] = [newFolder(), newFolder(), newFolder()];
  for (const [name, body] of Object.entries(mocks ?? {}))
    writeFileSync(join(bin, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  const options = { cwd, env: { PATH: mocks ? bin : SYSTEM_PATH, TMPDIR } };
  return {
    options,
    file: (name) => join(cwd, name),
    files: () => [...readdirSync(cwd), ...readdirSync(TMPDIR)].sort(),
    record: (args, input?, maxBlocks?) => kreplay(['record', ...args], { ...options, input, maxBlocks }),
    metrics: async (name) => replay(await readWorkload(join(cwd, name))).metrics,
  };
}

const LOG = '1 execve("/bin/demo", ["demo"], 0x7f /* 0 vars */) = 0\n1 exit_group(0) = ?\n';
/** Writes `text` to the file after -o, and becomes the command after --. */
const tracer = (text) => `
  [ "$1" = -V ] || [ "$1" = --version ] && exit
  while [ "$1" != -- ]; do [ "$1" = -o ] && printf %s '${text}' >"$2"; shift; done
  shift; exec "$@"`;
const refusing = (message) => `echo "${message}" >&2; exit 1`;

describe('with mock tools', () => {
  test('the command gets its words and streams as they are, and its status is reported', () => {
    const { record, files, file } = studio({
      strace: tracer(LOG),
      demo: 'read line; printf "[%s]" "$line" "$@"; echo oops >&2; exit 3',
    });
    const words = ['$HOME; `x`', '', '1e3', '"q"', '--out', '--', '--help'];
    const { status, stdout, stderr } = record(['--with', 'strace', '--', 'demo', ...words], 'in\n');
    expect([status, stdout]).toEqual([1, ['in', ...words].map((word) => `[${word}]`).join('')]);
    expect(stderr).toMatch(/^oops\n.*status 3\n.*: 2 lines, 1 thread\n.*kreplay run demo\.strace\.gz\n$/s);
    expect(String(gunzipSync(readFileSync(file('demo.strace.gz'))))).toBe(LOG);
    record(['--with', 'strace', '--', 'demo'], '\n');
    expect(files()).toEqual(['demo-2.strace.gz', 'demo.strace.gz']);
  });

  test.each([
    ['an empty log', '', /was not kept/],
    ['a failed exec', '1 execve("demo", [], 0x7f) = -1 ENOEXEC (Exec format error)\n', /start "demo": Exec format/],
  ])('%s leaves the old trace untouched', (_, log, message) => {
    const { record, files, file } = studio({ strace: tracer(log), demo: '' });
    writeFileSync(file('old'), LOG);
    const { status, stderr } = record(['--with', 'strace', '--out', 'old', '--', 'demo']);
    expect([status, files(), readFileSync(file('old'), 'utf8')]).toEqual([2, ['old'], LOG]);
    expect(stderr).toMatch(message);
  });

  test('perf falls back on a smaller buffer, keeps to the command, and its lost events are reported', () => {
    const { record, file } = studio({
      demo: '',
      perf: `case "$*" in
        script*) echo 'demo 1 [000] 1.000001: exceptions:page_fault_user: address=0x1000 ip=0x1 error_code=0x4'
                 echo 'demo 1 [000] 1.000002: PERF_RECORD_LOST lost 7'; exit;;
        *16M*) ${refusing('Permission error mapping pages.')};;
        *demo) echo "$*" >flags;;
      esac ${tracer('')}`,
    });
    const { status, stderr } = record(['--with', 'perf', '--events', 'faults', '--out', 'my trace', '--', 'demo']);
    expect(status).toBe(0);
    expect(stderr).toMatch(/warning: my trace:2: the tracer lost events.*kreplay run 'my trace'/s);
    expect(readFileSync(file('flags'), 'utf8')).toMatch(
      /^record( --no-buildid\S*)+ -e exceptions:page_fault_user -m 2M --quiet -o \S+ -- demo\n$/,
    );
  });

  test('perf records switches with the scheduler, and the file keeps the count of CPUs', () => {
    const { record, file } = studio({
      demo: '',
      perf: `case "$*" in
        script*--show-switch-events) echo 'demo 1 [000] 1.000001: PERF_RECORD_SWITCH IN'
                                     echo 'demo 1 [000] 1.000002: PERF_RECORD_SWITCH OUT'; exit;;
        *demo) echo "$*" >flags;;
      esac ${tracer('')}`,
    });
    // The second recording replaces the first, header and all.
    for (const _ of [1, 2])
      expect(record(['--with', 'perf', '--events', 'scheduling', '--out', 'trace', '--', 'demo']).status).toBe(0);
    expect(readFileSync(file('flags'), 'utf8')).toMatch(/ -e sched:sched_waking .* --switch-events /);
    expect(readFileSync(file('trace'), 'utf8').split('\n')[0]).toBe(`# cpus allowed : ${availableParallelism()}`);
  });

  test.each([
    ['strace -- demo', {}, /install the strace package/],
    ['perf -- demo', {}, /install linux-perf/],
    ['lackey -- demo', {}, /install the valgrind package/],
    ['heaptrack --out heap.zst -- demo', {}, /does not write zstd; end the name in .gz/],
    ['heaptrack -- demo', {}, /install the heaptrack package/],
    ['heaptrack -- demo', { heaptrack: '' }, /cannot find libheaptrack_preload.so/],
    ['mtrace -- demo', {}, /install a C compiler/],
    ['mtrace -- demo', { cc: refusing('mcheck.h: No such file') }, /libc6-dev/],
    ['mtrace -- demo', { cc: '' }, /install libc_malloc_debug/],
    ['strace -- demo', { strace: refusing('ptrace(PTRACE_TRACEME): Operation not permitted') }, /ptrace_scope=1/],
    [
      'perf -- demo',
      { perf: refusing('perf_event_paranoid setting is 4: -1: Ignore mlock limit') },
      /perf_event_paranoid=-1/,
    ],
    ['perf -- demo', { perf: refusing('No permissions to read /sys/kernel/tracing/events') }, /remount,mode=755/],
    ['perf --events fault -- demo', {}, /did you mean "faults"/],
    ['strace --events faults -- demo', {}, /only with --with perf/],
    ['strace -- absent', {}, /"absent" is not on the PATH/],
    ['strace --out absent/trace -- demo', {}, /cannot write absent\/trace/],
    ['strace --out . -- demo', {}, /not the name of an ordinary file/],
    ['strace', {}, /name the command/],
  ])('--with %s and %j is refused before the command runs', (line, mocks, message) => {
    const { record, files } = studio({ demo: ': >ran', ...mocks });
    const { status, stderr } = record(['--with', ...line.split(' ')]);
    expect([status, files()]).toEqual([2, []]);
    expect(stderr).toMatch(/^kreplay: error: .*\n$/);
    expect(stderr).toMatch(message);
  });
});

describe('no file is lost', () => {
  const OLD = LOG.replace('demo', 'older');
  const mocks = { strace: tracer(LOG), demo: ': >ran' };
  const textOf = (path) => readFileSync(path, 'utf8');

  test("the command's own -o is refused, and the missing -- is named", () => {
    const { record, files, file } = studio(mocks);
    writeFileSync(file('data.txt'), '3\n1\n2\n');
    const { status, stderr } = record(['--with', 'strace', 'demo', '-o', 'data.txt', 'data.txt']);
    expect([status, files(), textOf(file('data.txt'))]).toEqual([2, ['data.txt'], '3\n1\n2\n']);
    expect(stderr).toMatch(/-- seems to be missing before "demo": "-o" goes to kreplay.*will not replace data.txt/s);
  });

  test.each([
    ['--with strace demo -l', 2, true],
    ['--with strace demo -o new', 0, true],
    ['--with=strace -o new demo -- file', 0, true],
    ['--with strace -o demo -- demo -o x', 0, false],
    ['demo --with strace', 0, false],
  ])('record %s has status %i, and the hint: %s', (line, expected, isHinted) => {
    const { status, stderr } = studio(mocks).record(line.split(' '));
    expect([status, stderr.includes('-- seems to be missing')]).toEqual([expected, isHinted]);
  });

  test.each([
    ['numbers, which would read as a trace of pages', '5\n4\n3\n2\n1\n0\n', []],
    ['notes that quote a trace', `# Notes\n${LOG}`, []],
    ['packed text', gzipSync('mine\n'), []],
    ['a trace that the command reads', OLD, ['if=old']],
  ])('--out does not replace %s', (_, content, words) => {
    const { record, files, file } = studio(mocks);
    writeFileSync(file('old'), content);
    const { status, stderr } = record(['--with', 'strace', '-o', 'old', '--', 'demo', ...words]);
    expect([status, files(), readFileSync(file('old'))]).toEqual([2, ['old'], Buffer.from(content)]);
    expect(stderr).toMatch(/^kreplay: error: will not replace old: .*\n$/);
  });

  test.each([
    ['strace', gzipSync(OLD)],
    ['perf', 'sh 7 [000] 1.000001: kmem:kfree: call_site=f+0x1 ptr=0xffff888000000010\n'],
    ['heaptrack', 'v 10400 3\nX demo\n'],
    ['mtrace', '= Start\n'],
    ['lackey', '==7== Lackey, an example Valgrind tool\n==7==\nI  04001100,3\n'],
  ])('--out replaces a trace of %s, through a link, and keeps its mode', (_, content) => {
    const { record, file } = studio(mocks);
    writeFileSync(file('old'), content, { mode: 0o640 });
    symlinkSync('old', file('link'));
    expect(record(['--with', 'strace', '-o', 'link', '--', 'demo']).status).toBe(0);
    expect([textOf(file('old')), statSync(file('old')).mode & 0o777]).toEqual([LOG, 0o640]);
  });

  test('--out may be a pipe', () => {
    expect(studio(mocks).record(['--with', 'strace', '-o', '/dev/stdout', '--', 'demo']).stdout).toBe(LOG);
  });

  test('a file that the command puts at --out is kept, and so is the recording', () => {
    const { record, file } = studio({ ...mocks, demo: 'echo mine >out' });
    const { status, stderr } = record(['--with', 'strace', '-o', 'out', '--', 'demo']);
    const [, saved] = /saved as (.*)\)/.exec(stderr);
    expect([status, textOf(file('out')), textOf(file(saved))]).toEqual([2, 'mine\n', LOG]);
  });

  test('a default name that is taken during the recording is passed over', () => {
    const { record, files } = studio({ ...mocks, demo: `printf %s '${OLD}' >demo.strace.gz` });
    record(['--with', 'strace', '--', 'demo']);
    expect(files()).toEqual(['demo-2.strace.gz', 'demo.strace.gz']);
  });

  test('a log that met the limit on file sizes does not replace the old trace', () => {
    const long = LOG.replace('\n', `\n${'1 getpid() = 1\n'.repeat(999)}`);
    const { record, files, file } = studio({ ...mocks, strace: `trap '' XFSZ; ${tracer(long)}`, demo: '' });
    writeFileSync(file('old'), OLD);
    const { status, stderr } = record(['--with', 'strace', '-o', 'old', '--', 'demo'], undefined, 8);
    expect([status, files(), textOf(file('old'))]).toEqual([2, ['old'], OLD]);
    expect(stderr).toMatch(/not kept: the tracer ran out of room/);
  });

  test('nor does a log whose disk was full for a while', (context) => {
    const TMPDIR = smallDisk(context);
    const fill = '/bin/cat /dev/zero >"$TMPDIR/big"; /bin/sleep 1; /bin/rm "$TMPDIR/big"';
    const { options, file } = studio({ ...mocks, demo: fill });
    writeFileSync(file('old'), OLD);
    const args = ['record', '--with', 'strace', '-o', 'old', '--', 'demo'];
    const { status, stderr } = kreplay(args, { ...options, env: { ...options.env, TMPDIR } });
    expect([status, readdirSync(TMPDIR), textOf(file('old'))]).toEqual([2, [], OLD]);
    expect(stderr).toMatch(/not kept: the tracer ran out of room/);
  });

  test('a full disk at --out keeps the old trace, and the recording goes to TMPDIR', (context) => {
    const old = join(smallDisk(context), 'old');
    writeFileSync(old, OLD);
    expect(() => writeFileSync(`${old}.filler`, Buffer.alloc(2 ** 20))).toThrow(/ENOSPC/);
    const { status, stderr } = studio(mocks).record(['--with', 'strace', '-o', old, '--', 'demo']);
    const [, saved] = /the disk is full.*saved as (.*)\)/.exec(stderr);
    expect([status, textOf(old), textOf(saved)]).toEqual([2, OLD, LOG]);
    expect(readdirSync(dirname(old))).toEqual(['old', 'old.filler']);
  });
});

const works = (program, ...args) =>
  spawnSync(program, args, { cwd: newFolder(), env: { PATH: SYSTEM_PATH } }).status === 0;
const hasStrace = works('strace', '-o', 'log', 'true');
const hasHeaptrack = works('heaptrack', '--version') && works('cc', '--version');
const hasMtrace =
  existsSync('/usr/include/mcheck.h') && works('sh', '-c', 'cc -print-file-name=libc_malloc_debug.so.0 | grep /');

function compiled(body, ...flags) {
  const source = fileWith(
    `#include <stdlib.h>\n#include <unistd.h>\n#include <sys/wait.h>\nint main(void) { ${body} }`,
    'a.c',
  );
  return works('cc', '-w', ...flags, '-o', `${source}.out`, source) ? `${source}.out` : undefined;
}

describe('with the real tools', () => {
  test.runIf(hasStrace).each([
    ['SIGINT', 'the whole group, as Ctrl-C is', -1],
    ['SIGTERM', 'kreplay alone', 1],
  ])('%s sent to %s leaves a trace', async (signal, _, sign) => {
    const { options, files, metrics } = studio();
    const args = ['record', '--with', 'strace', '--', 'cat'];
    const child = spawn(process.execPath, [resolve('dist/cli/main.js'), ...args], { ...options, detached: true });
    child.stdin.write('ready\n');
    await once(child.stdout, 'data');
    process.kill(sign * child.pid, signal);
    expect([await once(child, 'exit'), files()]).toEqual([[1, null], ['cat.strace.gz']]);
    expect(await metrics('cat.strace.gz')).toMatchObject({ 'proc.execs': 1, 'proc.exits': 1 });
  });

  test.runIf(hasStrace)("strace's cost is kept in the trace, and the command runs once", async () => {
    const { record, file } = studio();
    record(['--with', 'strace', '-o', 'log', '--', 'sh', '-c', 'echo ran >>runs']);
    expect(readFileSync(file('runs'), 'utf8')).toBe('ran\n');
    expect(readFileSync(file('log'), 'utf8')).toMatch(
      /^# cpus allowed : \d+\n# tracer cost : round_trip_us=[1-9][\d.]+ writing_us=[\d.]+\n\d+ +[\d.]+ execve/,
    );
    expect(replay(await readWorkload(file('log'))).overhead.isMeasured).toBe(true);
    expect(record(['--with', 'strace', '-o', 'log', '--', 'true']).status).toBe(0);
  });

  test.runIf(works('perf', 'stat', '-e', 'kmem:kmalloc,sched:sched_switch', 'true'))('perf', async () => {
    const { record, files, metrics } = studio();
    record(['--with', 'perf', '--events', 'allocations,scheduling', '--', 'sh', '-c', '/bin/true & wait']);
    expect(files()).toEqual(['sh.perf.gz']);
    expect(await metrics('sh.perf.gz')).toMatchObject({ 'proc.forks': 1, 'alloc.requests': expect.any(Number) });
  });

  test.runIf(works('valgrind', '--tool=lackey', '--help'))('lackey', async () => {
    const { record, files, metrics } = studio();
    expect([record(['--with', 'lackey', '--', 'true']).status, files()]).toEqual([0, ['true.lackey.gz']]);
    expect((await metrics('true.lackey.gz'))['vm.references']).toBeGreaterThan(1000);
  });

  test.runIf(hasHeaptrack)(
    'heaptrack leaves the command its streams and status, and names the call sites',
    async () => {
      const { record, files, file } = studio();
      const program = compiled('char c; read(0, &c, 1); write(1, &c, 1); malloc(1000); malloc(234); return 3;');
      const { status, stdout, stderr } = record(['--with', 'heaptrack', '--', program, 'two\nlines'], 'x');
      expect([status, stdout, files()]).toEqual([1, 'x', ['a.c.out.heaptrack.gz']]);
      expect(stderr).toMatch(/^kreplay: \S+ exited with status 3\n/);
      const { tables } = replay(await readWorkload(file('a.c.out.heaptrack.gz')));
      expect(tables.types).toContainEqual(expect.objectContaining({ type: 'main', requests: 2, inUse: 2 }));
    },
  );

  test.runIf(hasHeaptrack).for([
    ['a static program', 'malloc(1);', ['-static'], 2, /dynamically linked/],
    ['an early _exit', 'malloc(1); _exit(0);', [], 2, /before heaptrack wrote anything/],
    ['an early crash', 'abort();', [], 2, /was ended by SIGABRT before heaptrack wrote anything$/m],
    ['a late crash', 'for (int i = 0; i < 999; i++) free(malloc(1)); abort();', [], 1, /SIGABRT, so its last calls/],
    ['a late _exit', 'for (int i = 0; i < 999; i++) malloc(1); _exit(0);', [], 0, /last calls are not in the trace/],
  ])('heaptrack explains %s', ([, body, flags, expected, message], { skip }) => {
    const program = compiled(body, ...flags) ?? skip();
    const { status, stderr } = studio().record(['--with', 'heaptrack', '--', program]);
    expect([status, stderr]).toEqual([expected, expect.stringMatching(message)]);
  });

  test.runIf(hasHeaptrack && works('bash', '-c', ':'))(
    "heaptrack keeps no log that bash's exec has overwritten",
    () => {
      const { record, files } = studio();
      expect(record(['--with', 'heaptrack', '--', 'bash', '-c', 'exec ls']).stderr).toMatch(
        /called exec.*name the program/,
      );
      expect(files()).toEqual([]);
    },
  );

  test.runIf(hasMtrace)('mtrace follows an exec, survives a dup2, and leaves children out', async () => {
    const { record, metrics } = studio();
    const program = compiled(`
      dup2(1, 3); malloc(1000);
      if (fork() == 0) { malloc(7); exit(0); }
      if (fork() == 0) execlp("ls", "ls", NULL);
      wait(0); wait(0); malloc(234);`);
    const { stdout, stderr } = record(['--with', 'mtrace', '--out', 'heap', '--', 'env', program]);
    expect([stdout, stderr]).toEqual(['', expect.stringMatching(/child processes are not in the trace/)]);
    expect(await metrics('heap')).toMatchObject({ 'alloc.requests': 2, 'alloc.requestedBytes': 1234 });
  });

  test.runIf(hasMtrace)('mtrace explains a static program', ({ skip }) => {
    const program = compiled('malloc(1);', '-static') ?? skip();
    expect(studio().record(['--with', 'mtrace', '--', program]).stderr).toMatch(/dynamically linked/);
  });
});
