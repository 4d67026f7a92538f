import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError, quote } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';
import { type Argv, findTool, runQuietly, toolError } from '../io/programs.ts';
import { allowedCpusHeader } from '../workloads/read/formats/tracepoints/cpu-counter.ts';
import type { Recorder } from './recorder.ts';
import { measureCost } from './strace-cost.ts';

const PTRACE_REMEDY =
  'permit ptrace: kernel.yama.ptrace_scope must be 0 or 1 (sudo sysctl kernel.yama.ptrace_scope=1), ' +
  'a container needs --cap-add SYS_PTRACE, and kreplay must not itself be traced';
/** Matches a log whose first call is a failed exec, such as that of a script whose interpreter is missing. */
const FAILED_FIRST_EXEC = /^[\d. ]+execve\(.*\) = -1 \w+ \((.*)\)/;
/**
 * strace cuts a list short after 32 items, and these lists tell what a server waited for. It also leaves a terminal's
 * special characters out of an ioctl. `?` allows an unknown name.
 */
const IN_FULL = 'abbrev=!?epoll_wait,?epoll_pwait,?epoll_pwait2,?poll,?ppoll,?sendmmsg,?recvmmsg,ioctl';
const HEAD_BYTES = 64 * KIB;

export const strace: Recorder = {
  name: 'strace',
  async prepare({ command, scratch, log }) {
    const tool = findTool(['strace'], 'the strace package');
    const tracing = (argv: Argv, out: string): Argv => [
      tool,
      '-f',
      '-ttt',
      '-T',
      '-e',
      IN_FULL,
      '-A',
      '-o',
      out,
      '--',
      ...argv,
    ];
    const { failed, stderr } = await runQuietly(tracing([tool, '-V'], join(scratch, 'trial')));
    if (failed) throw toolError('strace cannot trace here', stderr, /ptrace/i.test(stderr) ? PTRACE_REMEDY : undefined);

    const trialLog = join(scratch, 'cost');
    const cost = await measureCost((argv) => tracing(argv, trialLog), trialLog);
    // The command inherits the CPUs that kreplay may use. strace's -A appends the log to this header.
    const header = `${allowedCpusHeader(availableParallelism())}\n${cost ? `${cost}\n` : ''}`;
    await writeFile(log, header);

    return {
      argv: tracing(command, log),
      forks: true,
      async finish() {
        const head = (await text(createReadStream(log, { end: HEAD_BYTES }))).replace(header, '');
        if (!head) throw new InputError('the recording was not kept: strace wrote no log');
        const [, cause] = FAILED_FIRST_EXEC.exec(head) ?? [];
        if (cause) throw new InputError(`cannot start ${quote(command[0])}: ${cause}`);
        return cost ? [] : ["strace's cost could not be measured, so it will be estimated from the log alone"];
      },
    };
  },
};
