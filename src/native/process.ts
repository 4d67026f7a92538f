// Runs one process of the driver, within its limits.

import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { InputError } from '../base/input-error.ts';
import { formatBytes, formatNs, KIB, MS } from '../base/units.ts';
import type { Argv } from '../io/programs.ts';

const WATCH_INTERVAL_MS = 50;
const MAX_TEXT_CHARACTERS = 64 * KIB;

export interface ProcessLimits {
  readonly timeoutNs: number;
  readonly memoryBytes: number;
}

export interface ProcessRequest extends ProcessLimits {
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string>>;
  /** These become the descriptors from 4 on. */
  readonly descriptors: readonly number[];
}

export interface ProcessResult {
  /** What it wrote to descriptor 3. */
  readonly answer: string;
  /** What it wrote to standard output and standard error, as one line with no colours. */
  readonly output: string;
  /** How it ended, unless that was with status 0 and an answer. */
  readonly problem?: string;
  readonly remedy?: string;
}

function collectText(...streams: unknown[]): () => string {
  let text = '';
  for (const stream of streams as Readable[])
    stream.setEncoding('utf8').on('data', (chunk) => {
      if (text.length < MAX_TEXT_CHARACTERS) text += chunk;
    });
  return () => text;
}

/** The process may have ended at any moment, which is no error. */
function unlessGone<Value>(action: () => Value): Value | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

const anonymousBytesOf = ({ pid }: ChildProcess): number =>
  KIB * Number(unlessGone(() => /^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) ?? 0);

export async function runProcess([program, ...args]: Argv, request: ProcessRequest): Promise<ProcessResult> {
  const { cwd, env, descriptors, timeoutNs, memoryBytes } = request;
  // It has a process group of its own, so that Ctrl-C is not taken for a crash. The driver ends when its parent does.
  const child = spawn(program, args, {
    cwd,
    env,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe', ...descriptors],
    detached: true,
  });
  await once(child, 'spawn').catch(({ code }) => {
    const remedy = code === 'EACCES' ? '; let TMPDIR be a folder that permits execution' : '';
    throw new InputError(`cannot start the driver for real allocators (${code})${remedy}`);
  });
  const [answer, output] = [collectText(child.stdio[3]), collectText(child.stdout, child.stderr)];
  const killGroup = () => unlessGone(() => process.kill(-Number(child.pid), 'SIGKILL'));
  child.once('exit', killGroup);

  let stopped: Pick<ProcessResult, 'problem' | 'remedy'> | undefined;
  // Counting the ticks leaves out any time for which kreplay itself was suspended.
  let ticks = 0;
  const watchdog = setInterval(() => {
    // If the host runs out of memory all the same, this process is the one to go.
    if (ticks++ === 0) unlessGone(() => writeFileSync(`/proc/${child.pid}/oom_score_adj`, '1000'));
    if (anonymousBytesOf(child) > memoryBytes)
      stopped ??= { problem: `passed ${formatBytes(memoryBytes)} of memory`, remedy: '--host-memory gives more' };
    else if (ticks * WATCH_INTERVAL_MS * MS > timeoutNs)
      stopped ??= { problem: `was stopped after ${formatNs(timeoutNs)}`, remedy: '--timeout gives more' };
    if (stopped) killGroup();
  }, WATCH_INTERVAL_MS);
  const [status, signal] = await once(child, 'close').finally(() => clearInterval(watchdog));

  const texts = { answer: answer(), output: stripVTControlCharacters(output()).replace(/\s+/g, ' ').trim() };
  if (status === 0 && texts.answer) return texts;
  return { ...texts, ...(stopped ?? { problem: signal ? `was killed by ${signal}` : `exited with status ${status}` }) };
}
