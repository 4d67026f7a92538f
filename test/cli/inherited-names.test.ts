// Every JavaScript object has members such as `toString`. As a word from a user, each is a name like any other.

import { expect, test } from 'vitest';
import { readSuite } from '../../src/batch/suite/suite.ts';
import { InputError, replay } from '../../src/index.ts';
import { fileWith, kreplay, read } from '../support/files.ts';
import { suiteWith } from '../support/suites.ts';

test('a type of memory may have such a name, and a limit', () => {
  const types = ['toString', 'valueOf', '__proto__'];
  const path = fileWith(['op,id,size,type', ...types.map((type) => `alloc,${type},100,${type}`)]);
  const limits = types.map((type) => `${type}=1K`).join();
  const { status, stdout } = kreplay(['run', path, '--type-limit', limits, '--allocator', 'bsd,slab', '--json']);
  expect(status).toBe(0);
  const rows = JSON.parse(stdout).runs[0].tables.types.map(({ type, limitBytes }) => [type, limitBytes]);
  expect(new Map(rows)).toEqual(new Map(types.map((type) => [type, 1024])));
});

test.each([
  ['matrix: { typeLimits: { __proto__: 1K } }', ':4: a key cannot be "__proto__"'],
  ['include: [{ allocator: { name: bsd, parameters: { toString: 1 } } }]', ':4: allocator bsd has no parameter'],
  ['thresholds: { constructor: 1 }', ':4: unknown metric "constructor"'],
  ['toString: 1', ':4: unknown key "toString"'],
])('a suite refuses %s with its line', async (line, message) => {
  await expect(readSuite(suiteWith(['workloads: a.csv', line])('suite.yaml'))).rejects.toThrow(message);
});

test('a mapping with such a key is refused where a word belongs', async () => {
  const at = suiteWith(['workloads: [{ file: a.csv, origin: { toString: 1 } }]']);
  await expect(readSuite(at('suite.yaml'))).rejects.toThrow(InputError);
});

test.each([
  'lseek(0, 5, WORD) = 7',
  'shutdown(0, WORD) = -1 ENOTSOCK (Socket operation on non-socket)',
  'rt_sigprocmask(WORD, [INT], [], 8) = 0',
  'rt_sigaction(SIGINT, {sa_handler=WORD, sa_mask=[], sa_flags=0}, NULL, 8) = 0',
  'waitid(WORD, 5, {}, WEXITED, NULL) = -1 ECHILD (No child processes)',
  '--- SIGCHLD {si_signo=SIGCHLD, si_code=WORD, si_pid=9} ---',
])('in a log, %s is read as with any unknown word', async (line) => {
  const outcomeWith = (word) =>
    read(['1 1.0 getpid() = 1', `1 2.0 ${line.replace('WORD', word)}`, '1 3.0 exit_group(0) = ?'])
      .then((workload) => replay(workload))
      .then(({ metrics, error }) => [metrics, Boolean(error)])
      .catch((error) => error.name);
  expect(await outcomeWith('constructor')).toEqual(await outcomeWith('constructed'));
});
