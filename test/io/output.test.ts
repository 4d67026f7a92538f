import { execFile, execFileSync } from 'node:child_process';
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isOfKind, outputKind, protectInput } from '../../src/io/output/ownership.ts';
import { writeOutput } from '../../src/io/output/write.ts';
import { CHART_FILES, FOLDER_FILES, MARKDOWN, TIMELINE } from '../../src/results/files.ts';
import { fileWith, newFolder } from '../support/files.ts';

const NOTE = outputKind('a note', /^note /);

test('a file is replaced only if it is empty or of the kind, is no input, and the new one is whole', async () => {
  const cases = fc.record({
    old: fc.constantFrom(undefined, '', 'note old', 'mine'),
    mode: fc.constantFrom(0o600, 0o640, 0o666, 0o755),
    links: fc.integer({ min: 0, max: 2 }),
    isRead: fc.boolean(),
    fails: fc.boolean(),
  });
  const property = fc.asyncProperty(cases, async ({ old, mode, links, isRead, fails }) => {
    const folder = newFolder();
    const at = (number) => join(folder, String(number));
    if (old !== undefined) {
      writeFileSync(at(0), old);
      chmodSync(at(0), mode);
    }
    for (let link = 1; link <= links; link++) symlinkSync(String(link - 1), at(link));
    if (isRead) protectInput(at(0));
    function* pieces() {
      yield 'note ';
      if (fails) throw new Error('broken');
      yield Buffer.from('né');
    }
    const error = await writeOutput(at(links), NOTE, pieces()).catch((thrown) => thrown);

    const isRefused = old === 'mine' || (old !== undefined && isRead);
    const expected = isRefused || fails ? old : 'note né';
    expect(error?.name).toBe(isRefused ? 'InputError' : fails ? 'Error' : undefined);
    expect(readdirSync(folder)).toEqual(['0', '1', '2'].slice(expected === undefined ? 1 : 0, links + 1));
    if (expected !== undefined) expect(readFileSync(at(0), 'utf8')).toBe(expected);
    if (old !== undefined) expect(statSync(at(0)).mode & 0o777).toBe(mode);
    if (links > 0) expect(lstatSync(at(links)).isSymbolicLink()).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a file that appears during the writing is not replaced', async () => {
  const path = join(newFolder(), 'out');
  function* pieces() {
    yield 'note new';
    writeFileSync(path, 'mine');
  }
  await expect(writeOutput(path, NOTE, pieces())).rejects.toThrow(/will not replace .*out: it is not a note/);
  expect(readFileSync(path, 'utf8')).toBe('mine');
});

test('a link is resolved from the folder that really holds it', async () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'a/b'), { recursive: true });
  symlinkSync('a/b', join(folder, 'short'));
  symlinkSync('../target', join(folder, 'a/b/link'));
  await writeOutput(join(folder, 'short/link'), NOTE, 'note new');
  expect(readFileSync(join(folder, 'a/target'), 'utf8')).toBe('note new');
});

test('a named pipe is written to, and stays a pipe', async () => {
  const path = join(newFolder(), 'pipe');
  execFileSync('mkfifo', [path]);
  const [{ stdout }] = await Promise.all([promisify(execFile)('cat', [path]), writeOutput(path, NOTE, 'note new')]);
  expect([stdout, statSync(path).isFIFO()]).toEqual(['note new', true]);
});

test('a loop of links, and a folder that cannot be made, are errors', async () => {
  const loop = join(newFolder(), 'loop');
  symlinkSync('loop', loop);
  for (const path of [loop, '/proc/absent/out'])
    await expect(writeOutput(path, NOTE, 'note')).rejects.toThrow(/^cannot write /);
});

const PAGE_START =
  '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">\n<title>kreplay: a.csv</title>\n';
const SVG_START =
  '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" version="1.1" class="marks" width="520" height="323" viewBox="0 0 520 323">';
const SPEC_START = '{"$schema":"https://vega.github.io/schema/vega-lite/v6.json","description":"The arena",';
const CSV_HEADER =
  'workload,origin,allocator,scheduler,pager,machine,pageSize,memoryBytes,frames,swapBytes,copies,signals,tables,maxProcs,cpuScale,scale,typeLimits,diagnostic,mallocDebug,seed,metric,value,low,high,unit,better,kind,error';
const KINDS = { ...FOLDER_FILES, ...CHART_FILES, timeline: TIMELINE, markdown: MARKDOWN };

// Each row has the start of a file as the first release wrote it, and a file of the user's that resembles it.
test.each([
  ['index.html', `${PAGE_START}<link rel="icon" href="data:,">\n<style>`, `${PAGE_START}</head>`],
  ['results.csv', `${CSV_HEADER}\n`, `${CSV_HEADER},my notes\n`],
  [
    'results.json',
    '{"format":1,"provenance":{"version":"0.1.0","code":"aad6922ede56cfb408707c5850cd8ab4b1d0faf8861dc892054374604b3826ed",',
    '{"format":1,"runs":[{"config":{"threads":4},"metrics":{}}]}',
  ],
  [
    'vl.json',
    `${SPEC_START}"background":"transparent","config":{"font":"system-ui, sans-serif",`,
    `${SPEC_START}"mark":"bar"}`,
  ],
  ['svg', `${SVG_START}<title>The arena</title>`, `${SVG_START}<g fill="none">`],
  [
    'timeline',
    '{"traceEvents":[\n{"ph":"M","name":"process_name","pid":17937,"args":{"name":"make"}},\n',
    '{"traceEvents":[\n{"ph":"X"}]}',
  ],
  ['markdown', '## kreplay: No regressions (188 figures of 4 configs compared)\n', '## kreplay\n\nMy notes\n'],
])("the first release's %s is recognised, and the user's is not", (name, own, users) => {
  const texts = [own, own.replaceAll('\n', '\r\n'), users];
  expect(texts.map((text) => isOfKind(fileWith(text), KINDS[name]))).toEqual([true, true, false]);
});
