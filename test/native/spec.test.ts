import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseNativeSpec, splitNativeList } from '../../src/native/spec.ts';

const SPECS = {
  glibc: ['glibc', {}],
  './lib mine.so': ['./lib mine.so', {}],
  'libhoard.so.1': ['libhoard.so.1', {}],
  '/a:b/x.so:OPTIONS=a=1:b=2,c=3': ['/a:b/x.so', { OPTIONS: 'a=1:b=2,c=3' }],
  'jemalloc:MALLOC_CONF=narenas:1,tcache:false,prof_prefix:/tmp/x': [
    'jemalloc',
    { MALLOC_CONF: 'narenas:1,tcache:false,prof_prefix:/tmp/x' },
  ],
  'glibc:GLIBC_TUNABLES=glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0:MALLOC_ARENA_MAX=1': [
    'glibc',
    { GLIBC_TUNABLES: 'glibc.malloc.tcache_count=0:glibc.malloc.mxfast=0', MALLOC_ARENA_MAX: '1' },
  ],
  'mimalloc:mimalloc_verbose=': ['mimalloc', { mimalloc_verbose: '' }],
};

test.each(Object.entries(SPECS))('%s is a library and its settings', (label, [library, env]) => {
  const spec = parseNativeSpec(label);
  expect([spec.label, spec.library, spec.env]).toEqual([label, library, env]);
});

test('a list is split into the specs that it was joined from', () => {
  const lists = fc.shuffledSubarray(Object.keys(SPECS), { minLength: 1 });
  fc.assert(fc.property(lists, (specs) => void expect(splitNativeList(specs.join())).toEqual(specs)));
});

test('all stands for the four, and none is measured twice', () => {
  expect(splitNativeList('mimalloc, all')).toEqual(['mimalloc', 'glibc', 'jemalloc', 'tcmalloc']);
});

test('a misspelt name after a setting does not become part of its value', () => {
  expect(splitNativeList('jemalloc:MALLOC_CONF=narenas:1,mimaloc')).toHaveLength(2);
});

test.each([
  ['jemaloc', 'did you mean "jemalloc"?'],
  ['', 'choose from glibc, jemalloc, mimalloc, tcmalloc'],
  ['jemalloc:narenas:1', 'as in jemalloc:MALLOC_CONF='],
  ['glibc:A=1:A=2', 'sets A twice'],
])('%j is refused', (label, message) => {
  expect(() => parseNativeSpec(label)).toThrow(message);
});
