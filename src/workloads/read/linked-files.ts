// The files that a workload's own file leads to: a description's programs, and a program's included files and input.

import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { InputError } from '../../base/input-error.ts';
import { MAX_LINKED_BYTES, tooLong } from '../../base/limits.ts';
import { protectInput } from '../../io/output/ownership.ts';

/** The bytes of each file, as Latin-1, by its path from the workload's folder. It is small, and goes wherever the workload does. */
export type LinkedTexts = Readonly<Record<string, string>>;

export class LinkedFiles {
  private readonly found: Map<string, string>;
  private bytes = 0;

  /** `from` is the path of the workload's file, or the texts that an earlier reading found, and then no file is opened. */
  constructor(
    private readonly name: string,
    private readonly from: string | LinkedTexts,
  ) {
    this.found = new Map(typeof from === 'string' ? [] : Object.entries(from));
  }

  /** It is undefined if the workload has led to no file. */
  get texts(): LinkedTexts | undefined {
    return this.found.size > 0 ? Object.fromEntries(this.found) : undefined;
  }

  /** Gives the name by which messages and results know a file. */
  shownName(path: string): string {
    return isAbsolute(path) ? path : join(dirname(this.name), path);
  }

  /** Returns undefined if there is no such file. */
  read(path: string): Buffer | undefined {
    const { from, found } = this;
    if (!found.has(path) && typeof from === 'string') {
      const onDisk = resolve(dirname(from), path);
      if (existsSync(onDisk)) found.set(path, this.readFromDisk(onDisk, this.shownName(path)));
    }
    const text = found.get(path);
    return text === undefined ? undefined : Buffer.from(text, 'latin1');
  }

  /** Lists the files in a folder. */
  namesIn(folder: string): string[] {
    const { from, found } = this;
    if (typeof from !== 'string')
      return [...found.keys()].flatMap((path) => (dirname(path) === folder ? basename(path) : []));
    const entries = readdirSync(resolve(dirname(from), folder), { withFileTypes: true });
    return entries.flatMap((entry) => (entry.isDirectory() ? [] : entry.name));
  }

  private readFromDisk(path: string, name: string): string {
    const stats = statSync(path);
    if (!stats.isFile()) throw new InputError(`${name} is not a plain file`);
    this.bytes += stats.size;
    if (this.bytes > MAX_LINKED_BYTES)
      throw new InputError(
        `with ${name}, ${tooLong('the text of the files that this workload uses', MAX_LINKED_BYTES)}`,
      );
    protectInput(path);
    try {
      return readFileSync(path, 'latin1');
    } catch (error) {
      throw new InputError(`cannot read ${name} (${(error as NodeJS.ErrnoException).code})`);
    }
  }
}
