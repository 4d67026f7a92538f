// Records a program's heap. glibc traces only a program that calls mtrace(3), so a preloaded library makes that call.

import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, quote } from '../base/input-error.ts';
import { runQuietly, toolError } from '../io/programs.ts';
import { compileC, findCompiler } from '../native/compiler.ts';
import { type PreparedRecording, type Recorder, rejectSetIdProgram } from './recorder.ts';

/** glibc 2.34 moved the tracing into this library. Before that there is none to load. */
const DEBUG_LIBRARY = 'libc_malloc_debug.so.0';

/**
 * The source of the preloaded library. Only kreplay's direct child writes the log, and an exec starts the log again.
 * Any other process creates a marker file, so that the user can be warned that it is missing from the trace.
 */
const SHIM = `
#include <fcntl.h>
#include <mcheck.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum { HIGH_FD = 200 };
static int log_fd = -1;

static void mark_child(void) {
  const char *path = getenv("KREPLAY_CHILD_MARK");
  if (path) close(creat(path, 0600));
}

/* A forked child has a copy of the log's buffer, and must not write it to the log. */
static void stop_in_child(void) {
  if (log_fd < 0) return;
  int null = open("/dev/null", O_WRONLY);
  dup2(null, log_fd);
  close(null);
  muntrace();
  log_fd = -1;
  mark_child();
}

/* Opens the log on a high descriptor by holding all lower ones, since a program may take any of those for itself. */
static void start_from(int held) {
  if (held >= 0 && held < HIGH_FD) {
    int next = dup(held);
    if (next >= 0) {
      start_from(next);
      close(held);
      return;
    }
  }
  close(log_fd = held);
  mtrace();
}

__attribute__((constructor)) static void start(void) {
  if (getppid() != RECORDER) {
    mark_child();
    return;
  }
  start_from(open("/dev/null", O_RDONLY));
  pthread_atfork(NULL, NULL, stop_in_child);
}
`;

/** Finds the value of LD_PRELOAD that makes a program write a log, by trying each candidate on the compiler. */
async function findPreload(compiler: string, shim: string, log: string): Promise<string> {
  const errorTexts: string[] = [];
  for (const preload of [`${DEBUG_LIBRARY}:${shim}`, shim]) {
    const env = { LD_PRELOAD: preload, MALLOC_TRACE: log };
    const { stderr } = await runQuietly([compiler, '--version'], { env });
    if (existsSync(log) && !stderr.includes('LD_PRELOAD')) return preload;
    errorTexts.push(stderr);
    await rm(log, { force: true });
  }
  throw toolError(
    'mtrace() writes no log here',
    errorTexts[0],
    `install ${DEBUG_LIBRARY} (libc6 or glibc-utils), and let TMPDIR be a folder that permits execution and has no space or colon in its path`,
  );
}

export const mtrace: Recorder = {
  name: 'mtrace',
  async prepare({ command, program, scratch, log }): Promise<PreparedRecording> {
    await rejectSetIdProgram(program);
    const shim = join(scratch, 'shim.so');
    const flags = ['-shared', '-fPIC', '-pthread', `-DRECORDER=${process.pid}`];
    await compileC({ source: SHIM, output: shim, flags, what: 'the call of mtrace()' });
    const preload = await findPreload(findCompiler(), shim, join(scratch, 'trial'));
    const mark = join(scratch, 'child');
    return {
      argv: command,
      env: {
        LD_PRELOAD: [preload, process.env.LD_PRELOAD].filter(Boolean).join(':'),
        MALLOC_TRACE: log,
        KREPLAY_CHILD_MARK: mark,
      },
      async finish() {
        if (!existsSync(log)) {
          throw new InputError(
            `${quote(command[0])} wrote no log: mtrace needs a program that is dynamically linked with glibc; for a static one, try --with lackey`,
          );
        }
        return existsSync(mark) ? ["the command's child processes are not in the trace: mtrace follows one heap"] : [];
      },
    };
  },
};
