// glibc only traces a program that calls mtrace(3), so a preloaded library makes that call for it.

import { createReadStream, existsSync } from 'node:fs';
import { rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, quote } from '../base/input-error.ts';
import { findTool, refusal, runQuietly } from './programs.ts';
import type { Recorder, Take } from './recorder.ts';

const SET_UID = 0o4000;
const SET_GID = 0o2000;
/** glibc 2.34 moved the tracing into this library. Before that there is none to load. */
const DEBUG_LIBRARY = 'libc_malloc_debug.so.0';

/** Only the recorder's own child writes the log, and begins it again at an exec. Any other process leaves a mark. */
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

/* A forked child has a copy of the log's buffer, which must go nowhere. */
static void stop_in_child(void) {
  if (log_fd < 0) return;
  int null = open("/dev/null", O_WRONLY);
  dup2(null, log_fd);
  close(null);
  muntrace();
  log_fd = -1;
  mark_child();
}

/* The low descriptors are held while the log is opened, since a program may take any of those for its own. */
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

async function refuseSetId(program: string): Promise<void> {
  const { mode, uid, gid } = await stat(program);
  if ((mode & SET_UID && uid !== process.getuid?.()) || (mode & SET_GID && gid !== process.getgid?.()))
    throw new InputError(`${quote(program)} is set-id, so it ignores LD_PRELOAD; record a plain copy of it`);
}

async function compileShim(compiler: string, scratch: string): Promise<string> {
  const [source, shim] = [join(scratch, 'shim.c'), join(scratch, 'shim.so')];
  await writeFile(source, SHIM);
  const flags = ['-shared', '-fPIC', '-pthread', `-DRECORDER=${process.pid}`];
  const { failed, complaint } = await runQuietly([compiler, ...flags, '-o', shim, source]);
  if (!failed) return shim;
  throw refusal('cannot compile the call of mtrace()', complaint, "install glibc's headers (libc6-dev or glibc-devel)");
}

/** The libraries that make a program write a log, found by trying them on the compiler. */
async function findPreload(compiler: string, shim: string, log: string): Promise<string> {
  const complaints: string[] = [];
  for (const preload of [`${DEBUG_LIBRARY}:${shim}`, shim]) {
    const env = { LD_PRELOAD: preload, MALLOC_TRACE: log };
    const { complaint } = await runQuietly([compiler, '--version'], { env });
    if (existsSync(log) && !complaint.includes('LD_PRELOAD')) return preload;
    complaints.push(complaint);
    await rm(log, { force: true });
  }
  throw refusal(
    'mtrace() writes no log here',
    complaints[0],
    `install ${DEBUG_LIBRARY} (libc6 or glibc-utils), and let TMPDIR be a folder that permits execution and has no space or colon in its path`,
  );
}

export const mtrace: Recorder = {
  name: 'mtrace',
  async prepare({ command, program, scratch }): Promise<Take> {
    await refuseSetId(program);
    const compiler = findTool(['cc', 'gcc', 'clang'], "a C compiler and glibc's headers (gcc and libc6-dev on Debian)");
    const preload = await findPreload(compiler, await compileShim(compiler, scratch), join(scratch, 'trial'));
    const [log, mark] = [join(scratch, 'log'), join(scratch, 'child')];
    return {
      argv: command,
      env: {
        LD_PRELOAD: [preload, process.env.LD_PRELOAD].filter(Boolean).join(':'),
        MALLOC_TRACE: log,
        KREPLAY_CHILD_MARK: mark,
      },
      async collect() {
        if (!existsSync(log)) {
          throw new InputError(
            `${quote(command[0])} wrote no log: mtrace needs a program that is dynamically linked with glibc; for a static one, try --with lackey`,
          );
        }
        const warnings = existsSync(mark)
          ? ["the command's child processes are not in the trace: mtrace follows one heap"]
          : [];
        return { text: createReadStream(log), warnings };
      },
    };
  },
};
