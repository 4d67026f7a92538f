import { existsSync } from 'node:fs';
import { InputError } from '../base/input-error.ts';
import { findTool, runQuietly, toolError } from '../io/programs.ts';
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
  async prepare({ command, log }) {
    const tool = findTool(['valgrind'], 'the valgrind package, which has lackey');
    const { failed, stderr } = await runQuietly([tool, ...FLAGS, '--help']);
    if (failed) throw toolError('valgrind cannot start lackey', stderr, 'install the whole valgrind package');

    return {
      argv: [tool, ...FLAGS, `--log-file=${log.replaceAll('%', '%%')}`, '--', ...command],
      async finish() {
        if (!existsSync(log)) throw new InputError('valgrind could not run the command, and wrote no log');
        return [];
      },
    };
  },
};
