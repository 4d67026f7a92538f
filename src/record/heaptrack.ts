// Records a program's heap with heaptrack's own library and interpreter. Its script is never run, since that writes to
// the command's standard output, opens a window afterwards, and hangs if the program does not load the library.

import { createReadStream, existsSync } from 'node:fs';
import { open, readdir, readFile, realpath, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { InputError, quote } from '../base/input-error.ts';
import { KIB } from '../base/units.ts';
import { type Argv, findTool, runQuietly, toolError } from '../io/programs.ts';
import { type Recorder, rejectSetIdProgram } from './recorder.ts';
import { withRoomFor } from './room.ts';

const RAW_PREFIX = 'raw.';
/** This holds the lines up to the end of the command, of which heaptrack writes at most 4 KiB. */
const HEAD_BYTES = 8 * KIB;
const MAX_COMMAND_BYTES = 4 * KIB;
/** heaptrack ends its log with the time and the resident size when the program calls exit. It also writes them as it goes. */
const CLOSING_LINES = /\nc [\da-f]+\n(?:R [\da-f]+\n)?$/;
const TAIL_BYTES = 64;
const NAME_THE_PROGRAM = 'name the program itself, and not a shell or a script that starts it';

/** Finds one of heaptrack's files. Its script has a variable with the folder's path, relative to the script's own. */
async function findPart(script: string, variable: string, name: string): Promise<string> {
  const folder = new RegExp(`^${variable}="(.*)"$`, 'm').exec(await readFile(script, 'latin1'))?.[1];
  const path = folder === undefined ? undefined : resolve(dirname(script), folder, name);
  if (path && existsSync(path)) return path;
  throw new InputError(`cannot find ${name}, which ${script} should name; install the whole heaptrack package`);
}

/** bash hands the library on through an exec, and the new program then writes over the start of the same log. */
async function wasOverwritten(raw: string, [, ...args]: Argv): Promise<boolean> {
  const head = await text(createReadStream(raw, { end: HEAD_BYTES }));
  const command = /^X( .*?)\nI [\da-f]+ [\da-f]+$/ms.exec(head)?.[1];
  const ending = args.map((word) => ` ${word}`).join('');
  return command !== undefined && Buffer.byteLength(command) < MAX_COMMAND_BYTES && !command.endsWith(ending);
}

async function interpret(interpreter: string, raw: string, log: string): Promise<void> {
  const [input, output] = [await open(raw), await open(log, 'w')];
  // With no servers named, the interpreter does not look for debugging symbols on the network.
  const options = { env: { DEBUGINFOD_URLS: '' }, stdin: input.fd, stdout: output.fd };
  const { failed, stderr } = await runQuietly([interpreter], options).finally(() =>
    Promise.all([input.close(), output.close()]),
  );
  if (failed) throw toolError('heaptrack cannot interpret its own log', stderr, 'check that TMPDIR has room');
}

export const heaptrack: Recorder = {
  name: 'heaptrack',
  async prepare({ command, program, scratch, log }) {
    await rejectSetIdProgram(program);
    const script = await realpath(findTool(['heaptrack'], 'the heaptrack package'));
    const library = await findPart(script, 'LIB_REL_PATH', 'libheaptrack_preload.so');
    const interpreter = await findPart(script, 'LIBEXEC_REL_PATH', 'heaptrack_interpret');
    const name = quote(command[0]);
    return {
      argv: command,
      env: {
        LD_PRELOAD: [library, process.env.LD_PRELOAD].filter(Boolean).join(':'),
        // heaptrack puts the pid for `$$`, so a child that loads the library too has a log of its own.
        DUMP_HEAPTRACK_OUTPUT: join(scratch, `${RAW_PREFIX}$$`),
      },
      async finish(pid, exitStatus) {
        const wasKilled = typeof exitStatus === 'string';
        const ending = wasKilled ? `was ended by ${exitStatus}` : 'called exec or _exit';
        const raw = join(scratch, `${RAW_PREFIX}${pid}`);
        if (!existsSync(raw))
          throw new InputError(
            `${name} wrote no log: heaptrack needs a program that is dynamically linked; for a static one, try --with lackey`,
          );
        const { size } = await stat(raw);
        if (size === 0)
          throw new InputError(
            `${name} ${ending} before heaptrack wrote anything${wasKilled ? '' : `; ${NAME_THE_PROGRAM}`}`,
          );
        if (await wasOverwritten(raw, command))
          throw new InputError(`${name} called exec, which heaptrack cannot follow; ${NAME_THE_PROGRAM}`);
        await withRoomFor(raw, () => interpret(interpreter, raw, log));
        const tail = await text(createReadStream(raw, { start: Math.max(0, size - TAIL_BYTES) }));
        const isWhole = CLOSING_LINES.test(tail) && !wasKilled;
        const logs = (await readdir(scratch)).filter((file) => file.startsWith(RAW_PREFIX));
        return [
          ...(isWhole ? [] : [`${name} ${ending}, so its last calls are not in the trace`]),
          ...(logs.length > 1
            ? ["the command's child processes are not in the trace: heaptrack follows one heap"]
            : []),
        ];
      },
    };
  },
};
