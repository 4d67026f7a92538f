// Runs a program on the emulated machine, and as its translation under gfortran.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from '../../../src/efl/compile.ts';
import { translate } from '../../../src/efl/fortran/translate.ts';
import { loadProgram } from '../../../src/efl/process/load.ts';
import { startProgram } from '../../../src/efl/process/start.ts';
import { findProgram } from '../../../src/io/programs.ts';
import { Kernel } from '../../../src/kernel/kernel.ts';
import { Namespace } from '../../../src/kernel/proc/process.ts';
import { Machine } from '../../../src/machine/machine.ts';
import { planRun } from '../../../src/replay/plan.ts';
import { newFolder } from '../../support/files.ts';

export const lacksGfortran = !findProgram('gfortran') && !process.env.KREPLAY_REQUIRE_NATIVE;

const checked = (source) => compile({ file: 'p.e', bytes: Buffer.from(source) }, () => undefined);
export const translated = (source) => translate(checked(source));

export const widestLine = (source) =>
  Math.max(
    ...translated(source)
      .source.split('\n')
      .map((line) => Buffer.byteLength(line)),
  );

export function runOnMachine(source, { input = '', ...options } = {}) {
  const plan = planRun(options);
  const kernel = new Kernel(new Machine(plan.profile), plan.kernel);
  const [pieces, chunks] = [[Buffer.from(input)], []];
  const job = startProgram(kernel, loadProgram(checked(source)), {
    namespace: new Namespace(),
    command: 'p',
    args: [],
    streams: {
      read: () => pieces.pop() ?? new Uint8Array(0),
      write: (_descriptor, bytes) => void chunks.push(Buffer.from(bytes)),
    },
    cpuScale: plan.config.cpuScale,
    findProgram: () => undefined,
  });
  for (let hog = 0; hog < Number(options.hogs ?? 0); hog++) kernel.startHog(0);
  kernel.run();
  if (job.fault) throw job.fault;
  return { output: Buffer.concat(chunks).toString(), counts: kernel.vm.counts };
}

export const onMachine = (source, options?) => runOnMachine(source, options).output;

/** Compiles the translations of the sources together. `files` are those that the run left in its folder. */
export function runThroughGfortran(sources, input) {
  const [folder, cwd] = [newFolder(), newFolder()];
  const names = sources.map((source, index) => {
    writeFileSync(join(folder, `p${index}.f90`), translated(source).source);
    return `p${index}.f90`;
  });
  execFileSync('gfortran', ['-std=legacy', '-o', 'p', ...names], { cwd: folder, stdio: 'pipe' });
  const { stdout, status } = spawnSync(join(folder, 'p'), { cwd, input, encoding: 'utf8', timeout: 20_000 });
  return { stdout, status, files: readdirSync(cwd) };
}

export const throughGfortran = (...sources) => runThroughGfortran(sources, '');
