import { createReadStream, existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError, quote } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';
import { type Argv, findTool, type Recorder, runQuietly, toolError } from './recorder.ts';

const PTRACE_REMEDY =
  'permit ptrace: kernel.yama.ptrace_scope must be 0 or 1 (sudo sysctl kernel.yama.ptrace_scope=1), ' +
  'a container needs --cap-add SYS_PTRACE, and kreplay must not itself be traced';
/** Matches a log whose first call is a failed exec, such as that of a script whose interpreter is missing. */
const FAILED_FIRST_EXEC = /^[\d. ]+execve\(.*\) = -1 \w+ \((.*)\)/;
const HEAD_BYTES = 64 * KIB;

export const strace: Recorder = {
  name: 'strace',
  async prepare({ command, scratch, log }) {
    const tool = findTool(['strace'], 'the strace package');
    const tracing = (argv: Argv, out: string): Argv => [tool, '-f', '-ttt', '-T', '-o', out, '--', ...argv];
    const { failed, stderr } = await runQuietly(tracing([tool, '-V'], join(scratch, 'trial')));
    if (failed) throw toolError('strace cannot trace here', stderr, /ptrace/i.test(stderr) ? PTRACE_REMEDY : undefined);

    return {
      argv: tracing(command, log),
      forks: true,
      async finish() {
        if (!existsSync(log)) throw new InputError('strace wrote no log');
        const [, cause] = FAILED_FIRST_EXEC.exec(await text(createReadStream(log, { end: HEAD_BYTES }))) ?? [];
        if (cause) throw new InputError(`cannot start ${quote(command[0])}: ${cause}`);
        return [];
      },
    };
  },
};
