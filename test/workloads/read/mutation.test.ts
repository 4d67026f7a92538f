// Whatever is done to a file, the outcome is a result or an error that names the file.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSuite } from '../../../src/batch/suite/suite.ts';
import { InputError, readWorkload, replay } from '../../../src/index.ts';
import { compareResults } from '../../../src/results/compare/compare.ts';
import { readResults } from '../../../src/results/read.ts';
import { fileWith, fixture } from '../../support/files.ts';
import { mutantsOf } from '../../support/mutants.ts';
import { SAMPLES, SUITE } from '../../support/samples.ts';
import { sampleCount } from '../../support/sizes.ts';

const COUNT = Number(process.env.KREPLAY_MUTANTS ?? sampleCount(60));

async function tryMutants(text, use) {
  for (const mutant of mutantsOf(text, COUNT)) {
    const path = fileWith(mutant);
    await use(path).catch((error) => {
      if (!(error instanceof InputError && error.message.startsWith(`${path}:`)))
        expect.fail(`${error.stack}\nfrom ${JSON.stringify(mutant.toString('latin1'))}`);
    });
  }
}

test.each(Object.entries(SAMPLES))('a damaged %s file is replayed or refused', (format, { text, options }) =>
  tryMutants(text, async (path) => {
    const { metrics } = replay(await readWorkload(path, { ...options, format }));
    expect(Object.values(metrics).filter((value) => !Number.isFinite(value))).toEqual([]);
  }),
);

test('format detection copes with damaged files', () =>
  tryMutants(
    Object.values(SAMPLES)
      .map(({ text }) => text.slice(0, 12))
      .join('\n'),
    readWorkload,
  ));

test('a damaged suite is read or refused', () => tryMutants(SUITE, readSuite));

test('damaged results are compared or refused', () =>
  tryMutants(readFileSync(fixture('release-efe3e1e/stored/earliest-results.json'), 'latin1'), async (path) => {
    const results = await readResults(path);
    compareResults(results, results);
  }));
