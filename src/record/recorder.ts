// What a recorder is.

import { stat } from 'node:fs/promises';
import { InputError, quote } from '../base/input-error.ts';
import type { Argv } from '../io/programs.ts';

/** The command's exit code, or the name of the signal that killed it. */
export type ExitStatus = number | NodeJS.Signals;

export interface RecordingRequest {
  readonly command: Argv;
  /** The executable file that the command's first word resolves to. */
  readonly program: string;
  /** An empty temporary folder, which is removed afterwards. */
  readonly scratch: string;
  /** The file in `scratch` where the text of the trace must end up. */
  readonly log: string;
  /** The names of the sets of events to record. Only perf has these. */
  readonly events: readonly string[] | undefined;
}

/** A tracer's command line, ready to run. */
export interface PreparedRecording {
  readonly argv: Argv;
  /** Variables to add to the environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** The tracer runs the command as its child, instead of replacing itself with it. */
  readonly forks?: boolean;
  /** Is called when `argv` has ended. Makes sure that the log is there, and returns any warnings about it. */
  finish(pid: number, exitStatus: ExitStatus): Promise<readonly string[]>;
}

/** Drives one of the host's tracers. A new one is a file in this folder, and an entry in `RECORDERS` in index.ts. */
export interface Recorder {
  readonly name: string;
  /** Tries the tracer without running the command. If it cannot record, the error says what to install or permit. */
  prepare(request: RecordingRequest): Promise<PreparedRecording>;
}

const SET_UID = 0o4000;
const SET_GID = 0o2000;

/** A recorder that preloads a library calls this first. */
export async function rejectSetIdProgram(program: string): Promise<void> {
  const { mode, uid, gid } = await stat(program);
  if ((mode & SET_UID && uid !== process.getuid?.()) || (mode & SET_GID && gid !== process.getgid?.()))
    throw new InputError(`${quote(program)} is set-id, so it ignores LD_PRELOAD; record a plain copy of it`);
}
