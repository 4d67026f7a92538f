import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readWorkload, replay } from '../../../src/index.ts';
import { workloadCsv } from '../../../src/workloads/read/formats/csv/write.ts';
import { SHIPPED } from '../../../src/workloads/read/shipped.ts';
import { anonymize, NameAliases } from '../../../src/workloads/trace/anonymize.ts';
import { fileWith, kreplay, read } from '../../support/files.ts';
import { quickOrLong, sampleCount, withLongCases } from '../../support/sizes.ts';
import { START } from '../../support/strace.ts';

const csvOf = (workload) => [...workloadCsv(workload)].join('');

/** The anonymous CSV, which is checked to replay as the workload does. */
async function disguised(workload) {
  const text = csvOf(anonymize(workload));
  const [before, after] = [replay(workload), replay(await read(text))];
  expect(before.error).toBeUndefined();
  expect(JSON.stringify(after.metrics)).toBe(JSON.stringify(before.metrics));
  return text;
}

/** Every run of letters in a trace's names. An alias has one letter at most. */
function wordsIn({ typeNames, steps, threads, files }) {
  const paths = [...steps].flatMap(({ args }) => [args.path, args.newPath]);
  const all = [
    ...typeNames,
    ...paths,
    ...[...threads.starts.values()].map(({ command }) => command),
    ...files.map(({ name }) => name),
  ];
  return [...new Set(all.join(' ').match(/[a-z]{2,}/gi))];
}

const RECORDED = SHIPPED.filter(({ origin }) => origin === 'recorded').map(({ name }) => name);

test.each(quickOrLong(['job-control', 'thread-pool'], RECORDED))(
  '%s keeps its metrics and none of its words',
  async (name) => {
    const workload = await readWorkload(name);
    const anonymous = anonymize(workload);
    expect(JSON.stringify(replay(anonymous).metrics)).toBe(JSON.stringify(replay(workload).metrics));
    expect(wordsIn(anonymous.trace).filter((word) => !['anonymous', 'dev', 'tty'].includes(word))).toEqual([]);
  },
);

test.each(withLongCases(['thread-pool'], ['job-control']))(
  '%s keeps its metrics and none of its words as CSV',
  async (name) => {
    const workload = await readWorkload(name);
    const telling = /\/usr|libc|bash|pool/;
    expect(csvOf(workload)).toMatch(telling);
    expect(await disguised(workload)).not.toMatch(telling);
  },
);

test('a socket log loses its hosts, paths, arguments and data', async () => {
  const inet = (host, port) => `{sa_family=AF_INET, sin_port=htons(${port}), sin_addr=inet_addr("${host}")}`;
  const unix = (path) => `{sa_family=AF_UNIX, sun_path=${path}}`;
  const addresses = [
    ['AF_UNIX', unix('"/run/secret.sock"')],
    ['AF_UNIX', unix('"secret:1"')],
    ['AF_UNIX', unix('@"secret"')],
    ['AF_INET', inet('127.0.0.1', 80)],
  ];
  const calls = addresses.flatMap(([family, address]) => [
    ...[`socket(${family}, SOCK_STREAM, 0) = 3`, `bind(3, ${address}, 16) = 0`, 'listen(3, 5) = 0'],
    ...[`socket(${family}, SOCK_STREAM, 0) = 4`, `connect(4, ${address}, 16) = 0`, 'accept(3, NULL, NULL) = 5'],
    ...['write(4, "secret", 6) = 6', 'read(5, "secret", 9) = 6', 'close(3) = 0', 'close(4) = 0', 'close(5) = 0'],
  ]);
  calls.push(
    'unlink("secret:1") = 0',
    'execve("/bin/secret", ["secret", "--secret"], 0x7f /* 0 vars */) = 0',
    'socket(AF_INET, SOCK_STREAM, 0) = 3',
    `connect(3, ${inet('192.0.2.7', 443)}, 16) = 0`,
    'read(3, "secret"..., 9000) = 8000 <2.000000>',
  );
  const text = await disguised(await read([...START, ...calls.map((call) => `1 ${call}`)]));
  expect(text).not.toMatch(/secret|demo|192\.0\.2\.7/);
});

test('a limit follows its type, and the limits of the kernel stay', async () => {
  const limits = ['secret=256', 'mbuf=1K', '*=64K'].map((limit) => `# default-type-limit: ${limit}`);
  const requests = ['a', 'b', 'c'].map((id) => `alloc,${id},128,secret,M_NOWAIT`);
  const workload = await read([...limits, 'op,id,size,type,flags', ...requests]);
  expect(replay(workload).metrics['alloc.failures']).toBe(1);
  expect((await disguised(workload)).match(/(?<=type-limit: ).*/g)).toEqual(['t1=256', 'mbuf=1024', '*=65536']);
});

test('aliases stay distinct and as long as their names when the letters run out', () => {
  const aliases = new NameAliases();
  const names = Array.from({ length: 3000 }, (_, n) => String.fromCharCode(0x100 + n).repeat(1 + (n % 3)));
  const dealt = names.map((name) => aliases.aliasOf(name));
  expect(new Set(dealt).size).toBe(names.length);
  expect(dealt.map(({ length }) => length)).toEqual(names.map(({ length }) => length));
});

const ofLength = (length) => 'secret'.padEnd(length, 'x');
const name = fc.constantFrom('.', '..', 'a', 'b', 'dev', 'tty', 'é', ...[6, 31, 32, 255, 256].map(ofLength));
const path = fc.oneof(
  {
    weight: 6,
    arbitrary: fc
      .tuple(fc.constantFrom('', '/'), fc.array(name, { minLength: 1, maxLength: 2 }))
      .map(([root, names]) => root + names.join('/')),
  },
  fc.constantFrom('/dev/tty', '/dev//tty', 'a/', 'secret:80', ...[1023, 1024].map((n) => 'secret'.padStart(n, './'))),
);
const host = fc.constantFrom(
  'localhost',
  '127.0.0.1',
  '0.0.0.0',
  'secret',
  '10.1.2.3',
  '10.1.9.9',
  '10.7.0.1',
  '126.0.0.1',
);
const address = fc.oneof(
  path,
  fc.tuple(host, fc.constantFrom(0, 80, 70_000)).map((parts) => parts.join(':')),
);
const network = fc.constantFrom('0.0.0.0/0', '10.0.0.0/8', '10.1.0.0/16', '10.1.2.3', '96.0.0.0/3', 'secret');
const fd = fc.integer({ min: 3, max: 6 });
const call = (ops, cells) => fc.record({ op: fc.constantFrom(...ops), ...cells });
const row = fc.oneof(
  call(['open', 'stat', 'readlink', 'mkdir', 'rmdir', 'unlink', 'chdir', 'exec'], { path }),
  call(['symlink', 'link', 'rename'], { path, new_path: path }),
  call(['exists'], { path, new_path: path, what: fc.constantFrom('symlink', 'directory', 'none') }),
  call(['bind', 'connect', 'write'], { fd, path: address, size: fc.constant(1) }),
  call(['route'], { path: network, what: fc.constantFrom('add', 'add', 'delete') }),
  call(['arrive'], { path: host, size: fc.constant(100) }),
);
const SOCKETS = ['udp', 'udp', 'unixgram', 'unixgram'].map((what) => ({ op: 'socket', what }));
const HEAD = ['op', 'path', 'new_path', 'what', 'fd', 'size'];

function outcomeOf(workload) {
  const { metrics, tables } = replay(workload, { machine: 'vax' });
  return { metrics, results: tables.disagreements.map(({ computed }) => computed) };
}

test('any calls on names and addresses give the same results', async () => {
  const property = fc.asyncProperty(fc.array(row, { minLength: 20, maxLength: 60 }), async (rows) => {
    // No call gives this result, so each one is listed as a disagreement, with what it did give.
    const lines = [...SOCKETS, ...rows].map((cells) => `1,${HEAD.map((column) => cells[column] ?? '')},none`);
    const workload = await read([`pid,${HEAD},result`, ...lines]);
    const text = csvOf(anonymize(workload));
    expect(text).not.toMatch(/secret|10\.1\./);
    expect(outcomeOf(await read(text))).toEqual(outcomeOf(workload));
  });
  await fc.assert(property, { numRuns: sampleCount(60) });
});

test('convert --anonymize renames each component, in order of first sight', () => {
  const trace = fileWith(['pid,op,path', '1,stat,/home/ann/../notes', '1,stat,/home/bob']);
  expect(kreplay(['convert', trace, '--anonymize']).stdout).toMatch(/,\/a000\/a00\/\.\.\/a0000\n.*,\/a000\/a01\n$/);
});
