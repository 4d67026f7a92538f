import type { Readable } from 'node:stream';

/** A program and its arguments. No shell ever sees them. */
export type Argv = readonly [program: string, ...args: string[]];

export interface Request {
  readonly command: Argv;
  /** The file that the command's first word stands for. */
  readonly program: string;
  /** An empty folder, which is removed afterwards. */
  readonly scratch: string;
  /** For perf: the names of its sets of events. */
  readonly events: readonly string[] | undefined;
}

/** One recording, ready to begin. */
export interface Take {
  readonly argv: Argv;
  /** What to add to the environment. */
  readonly env?: Readonly<Record<string, string>>;
  /** The tool runs the command as its child, and does not become it. */
  readonly forks?: boolean;
  /** Once the command has ended: the text of the trace, and anything that the user should know of it. */
  collect(): Promise<{ readonly text: Readable; readonly warnings?: readonly string[] }>;
}

export interface Recorder {
  readonly name: string;
  /** Tries the tool without running the command. If it cannot record, the InputError says what to install or permit. */
  prepare(request: Request): Promise<Take>;
}
