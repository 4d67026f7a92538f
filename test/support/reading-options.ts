import { expect } from 'vitest';

/** Byte 0xe4 is д in Windows-1251. */
export const RUSSIAN = Buffer.from('op;id;size;type\nalloc;a;1.024;\xe4\n', 'latin1');
export const OPTIONS = ['--encoding', 'windows-1251', '--decimal', 'comma', '--strict'];

/** Checks that both runs in a command's JSON read RUSSIAN with OPTIONS. */
export function expectReadRightly({ stdout }, file) {
  const { runs } = JSON.parse(stdout);
  expect(runs).toHaveLength(2);
  for (const run of runs)
    expect(run).toMatchObject({
      source: [file, ...OPTIONS],
      metrics: { 'alloc.requestedBytes': 1024 },
      tables: { types: [{ type: 'д' }] },
    });
}
