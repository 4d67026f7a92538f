import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../base/input-error.ts';
import { findTool, refusal, runQuietly } from './programs.ts';
import type { Recorder } from './recorder.ts';

const FLAGS = [
  '--command-line-only=yes', // a .valgrindrc is usually meant for memcheck
  '--tool=lackey',
  '--quiet',
  '--basic-counts=no',
  '--trace-mem=yes',
  '--child-silent-after-fork=yes', // the log is of one address space
  '--vgdb=no', // its FIFOs would outlive a command that is killed
];

export const lackey: Recorder = {
  name: 'lackey',
  async prepare({ command, scratch }) {
    const tool = findTool(['valgrind'], 'the valgrind package, which has lackey');
    const { failed, complaint } = await runQuietly([tool, ...FLAGS, '--help']);
    if (failed) throw refusal('valgrind cannot start lackey', complaint, 'install the whole valgrind package');

    const log = join(scratch, 'log');
    return {
      argv: [tool, ...FLAGS, `--log-file=${log.replaceAll('%', '%%')}`, '--', ...command],
      async collect() {
        if (!existsSync(log)) throw new InputError('valgrind could not run the command, and wrote no log');
        return { text: createReadStream(log) };
      },
    };
  },
};
