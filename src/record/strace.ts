import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError, quote } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';
import { findTool, refusal, runQuietly } from './programs.ts';
import type { Argv, Recorder } from './recorder.ts';

const PERMIT =
  'permit ptrace: kernel.yama.ptrace_scope must be 0 or 1 (sudo sysctl kernel.yama.ptrace_scope=1), ' +
  'a container needs --cap-add SYS_PTRACE, and kreplay must not itself be traced';
/** A log whose first call is an exec that failed, as that of a script with no interpreter does. */
const NEVER_BEGAN = /^[\d. ]+execve\(.*\) = -1 \w+ \((.*)\)/;
const HEAD_BYTES = 64 * KIB;

export const strace: Recorder = {
  name: 'strace',
  async prepare({ command, scratch }) {
    const tool = findTool(['strace'], 'the strace package');
    const tracing = (argv: Argv, log: string): Argv => [tool, '-f', '-ttt', '-T', '-o', log, '--', ...argv];
    const { failed, complaint } = await runQuietly(tracing([tool, '-V'], join(scratch, 'trial')));
    if (failed) throw refusal('strace cannot trace here', complaint, /ptrace/i.test(complaint) ? PERMIT : undefined);

    const log = join(scratch, 'log');
    return {
      argv: tracing(command, log),
      forks: true,
      async collect() {
        if (!existsSync(log)) throw new InputError('strace wrote no log');
        const [, cause] = NEVER_BEGAN.exec(await text(createReadStream(log, { end: HEAD_BYTES }))) ?? [];
        if (cause) throw new InputError(`cannot start ${quote(command[0])}: ${cause}`);
        return { text: createReadStream(log) };
      },
    };
  },
};
