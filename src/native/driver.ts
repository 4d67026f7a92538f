// Compiles driver.c, gives it a trace's calls, and reads its answers.

import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { delimiter, join, resolve } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { formatCount } from '../base/units.ts';
import { packagePath } from '../io/package-files.ts';
import { toolError } from '../io/programs.ts';
import type { ResidentPoint } from '../results/result.ts';
import type { DriverCalls } from './calls.ts';
import { compileC } from './compiler.ts';
import { type ProcessLimits, runProcess } from './process.ts';

const SOURCES = packagePath('src/native');
/** In a position-independent program, the address of malloc is the library's own, not that of a stub. */
const FLAGS = ['-O2', '-std=gnu11', '-fPIE', '-pie', '-Wl,-z,now', `-I${SOURCES}`, '-ldl'];

export type Environment = Readonly<Record<string, string>>;

/** The failure of one allocator, which leaves the others to go on. */
export class AllocatorError extends Error {}

export interface CheckedPass {
  /** The number of the call by which a block had lost its contents, or 0 if none did. */
  readonly damagedBy: number;
  /** The number of blocks that were less aligned than C requires. */
  readonly misaligned: number;
}

export interface TimedPass {
  readonly ns: number;
  readonly loopNs: number;
  readonly faults: number;
}

export interface MemoryPass {
  readonly failures: number;
  /** The most memory that was in transparent huge pages. */
  readonly hugeBytes: number;
  readonly points: readonly ResidentPoint[];
}

export interface Passes {
  readonly check: CheckedPass;
  readonly time: TimedPass;
  readonly memory: MemoryPass;
}

/** Only the loader's search path is inherited. The driver starts in another folder, so it is made absolute. */
function inheritedEnvironment(): Environment {
  const folders = process.env.LD_LIBRARY_PATH?.split(delimiter).filter(Boolean) ?? [];
  return folders.length > 0 ? { LD_LIBRARY_PATH: folders.map((folder) => resolve(folder)).join(delimiter) } : {};
}

export class Driver {
  private constructor(
    readonly folder: string,
    private readonly calls: Pick<DriverCalls, 'count' | 'slots'>,
    private readonly limits: ProcessLimits,
  ) {}

  /** `folder` is an empty temporary one. A block that is larger than the limit on memory is not written to. */
  static async build(folder: string, { words, count, slots }: DriverCalls, limits: ProcessLimits): Promise<Driver> {
    const source = await readFile(join(SOURCES, 'driver.c'), 'utf8');
    await compileC({ source, output: join(folder, 'driver'), flags: FLAGS, what: 'the driver for real allocators' });
    await writeFile(join(folder, 'calls'), words);
    await writeFile(join(folder, 'progress'), '');
    const driver = new Driver(folder, { count, slots }, limits);
    const { loader } = await driver.identify({});
    if (loader.includes('musl'))
      throw new InputError('real allocators can be measured only with glibc, and this host has musl');
    return driver;
  }

  /** Names the files that hold the dynamic loader and the allocator's functions in this environment, and its memory at the start. */
  async identify(env: Environment) {
    const { answer, output } = await this.run('identify', env);
    const [bytes, loader, malloc, free, realloc] = answer.split('\0');
    return { loader, functions: { malloc, free, realloc }, residentBytes: Number(bytes), output };
  }

  /** Gives the memory that a process starts with in this environment, beyond that of one with no library preloaded. */
  async measureStartup(env: Environment): Promise<number> {
    const [plain, loaded] = [await this.identify({}), await this.identify(env)];
    return Math.max(0, loaded.residentBytes - plain.residentBytes);
  }

  /** Replays the calls once, in a new process. `output` is whatever the library printed. */
  async replay<Mode extends keyof Passes>(mode: Mode, env: Environment) {
    const { answer, output } = await this.run(mode, env);
    return { pass: JSON.parse(answer) as Passes[Mode], output };
  }

  private async run(mode: string, env: Environment) {
    const { folder, calls, limits } = this;
    const descriptors = [openSync(join(folder, 'calls'), 'r'), openSync(join(folder, 'progress'), 'r+')];
    try {
      const progress = new Uint32Array(1);
      writeSync(descriptors[1], progress);
      const args = [mode, process.pid, calls.slots, limits.memoryBytes].map(String);
      const request = { ...limits, cwd: folder, env: { ...inheritedEnvironment(), ...env }, descriptors };
      const { answer, output, problem, remedy } = await runProcess([join(folder, 'driver'), ...args], request);
      if (!problem) return { answer, output };

      readSync(descriptors[1], progress, { position: 0 });
      const [call] = progress;
      const where = call ? `at call ${formatCount(call)} of ${formatCount(calls.count)}` : 'before the first call';
      throw new AllocatorError(toolError(`${problem} ${where}`, output, remedy).message);
    } finally {
      descriptors.forEach(closeSync);
    }
  }
}
