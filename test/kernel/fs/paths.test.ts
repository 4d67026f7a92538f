import { expect, test } from 'vitest';
import { Paths } from '../../../src/kernel/fs/paths.ts';
import type { Vnode } from '../../../src/kernel/fs/vnode.ts';

test.each([
  ['/', true, [], '.', true],
  ['a', false, [], 'a', false],
  ['//usr//src/../a', true, ['usr', 'src', '..'], 'a', false],
  ['usr/src/', false, ['usr'], 'src', true],
])('%s is taken apart at its slashes', (path, ...expected) => {
  const { absolute, directories, last, endsWithSlash } = new Paths().split(path);
  expect([absolute, directories.map(({ text }) => text), last.text, endsWithSlash]).toEqual(expected);
});

test('a name belongs to the directory that it is asked for in, whichever came before', () => {
  const { last } = new Paths().split('a');
  const [one, other] = [{}, {}] as Vnode[];
  for (const parent of [one, one, other, one]) expect(last.in(parent).parent).toBe(parent);
});

test('a path is remembered, but not through any number of others', () => {
  const paths = new Paths();
  const first = paths.split('/tmp/first');
  expect(paths.split('/tmp/first')).toBe(first);
  for (let count = 0; count < 20_000; count++) paths.split(`/tmp/${count}`);
  expect(paths.split('/tmp/first')).not.toBe(first);
  expect(paths.split('/tmp/first')).toEqual(first);
});
