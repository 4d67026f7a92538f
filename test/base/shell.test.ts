import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { shellWords } from '../../src/base/shell.ts';
import { rejectIfBinary } from '../../src/io/binary-files.ts';

test('a shell gets back the words that were quoted for it', () => {
  const words = ['plain.txt', 'two words', "it's", '$HOME', '*=64K', '', '~', 'a;b', 'bsd:cutoff=32K'];
  const printed = execFileSync('sh', ['-c', `printf '%s\\n' ${shellWords(...words)}`], { encoding: 'utf8' });
  expect(printed).toBe(`${words.join('\n')}\n`);
});

test("the command that is advised for a wrong file has the file's name quoted", () => {
  expect(() => rejectIfBinary(Buffer.from('PERFILE2\0\0'), 'my perf.data')).toThrow(
    "my perf.data: this is perf's binary data; make text of it with: perf script -i 'my perf.data' > trace.txt",
  );
});
