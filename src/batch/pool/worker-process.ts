// The pool's handle on one worker process: it starts it, gives it runs, and finds out why it has ended.

import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Duplex, Readable } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { InputError } from '../../base/input-error.ts';
import { formatBytes, formatNs, MIB } from '../../base/units.ts';
import { packagePath } from '../../io/package-files.ts';
import type { PackedWorkload } from './packed-workload.ts';
import {
  OUT_OF_MEMORY,
  OUT_OF_TIME,
  PIPE_FD,
  type RunFailure,
  type RunLimits,
  type RunRequest,
  type WorkerReply,
  type WorkerTask,
} from './protocol.ts';

/** Matches the options that would move a worker's limit on memory, or make it wait for a debugger. */
const UNWANTED_NODE_OPTIONS = /(?<=^|\s)"?--(?:[\w-]*(?:space|heap)[-_]size|heapsnapshot|inspect)\S*/g;
/** Matches the first line of what Node prints when it aborts. The rest is mostly a native stack. */
const CRASH_REPORT = /^(?:<--- Last few GCs|# Fatal |FATAL ERROR: |-+ Native stack trace| 1: 0x)/;
/** These signals come from outside the run, such as from a host that is short of memory. */
const OUTSIDE_SIGNALS = ['SIGKILL', 'SIGTERM', 'SIGINT', 'SIGHUP'];
/** How long to wait for a dead worker's pipes to close. A process that a policy has started may keep them open. */
const DRAIN_MS = 1000;

export interface Crash extends RunFailure {
  /** Whether the cause may lie outside the run: in a signal, or in what earlier runs left in the process. */
  readonly mayBeInnocent: boolean;
}

function workerEnvironment(): NodeJS.ProcessEnv {
  // A run needs no certificates, and loading them can take longer than all the rest of Node's start-up.
  const { NODE_EXTRA_CA_CERTS: _, NODE_OPTIONS, ...others } = process.env;
  return { ...others, NODE_OPTIONS: NODE_OPTIONS?.replace(UNWANTED_NODE_OPTIONS, '') };
}

/** Passes on what a policy prints, and returns the list into which the lines of a crash report go. */
function forwardOutput(output: Readable): string[] {
  const report: string[] = [];
  let held = '';
  createInterface({ input: output }).on('line', (line) => {
    if (report.length > 0 || CRASH_REPORT.test(line)) report.push(line);
    // A report begins with lines like these, so they wait for the next.
    else if (line === '' || line === '#') held += `${line}\n`;
    else {
      process.stderr.write(`${held}${line}\n`);
      held = '';
    }
  });
  return report;
}

export class WorkerProcess {
  /** The workload that the process holds. */
  workload: PackedWorkload | undefined;
  isUsable = true;
  private readonly child: ChildProcess;
  private readonly pipe: Duplex;
  private readonly crashReport: string[];
  private readonly ended: Promise<unknown>;
  private onAnswer: ((reply: WorkerReply | undefined) => void) | undefined;
  private statedCause = '';
  private runCount = 0;

  /** Node fixes the size of the heap when it starts, so a process serves only runs with the same `memoryBytes`. */
  constructor(readonly memoryBytes: number) {
    this.child = fork(packagePath('dist/cli/worker.js'), [String(process.pid)], {
      execArgv: [`--max-old-space-size=${Math.ceil(memoryBytes / MIB)}`],
      env: workerEnvironment(),
      stdio: ['ignore', 'pipe', 'pipe', 'ipc', 'pipe'],
      serialization: 'advanced',
    });
    const { child } = this;
    this.ended = this.waitForEnd().then(() => this.onAnswer?.(undefined));
    if (!child.stdio) throw new InputError('the host allows no more open files; ask for fewer --workers');
    this.pipe = child.stdio[PIPE_FD] as Duplex;
    // A write fails only if the process has ended, which `ended` reports.
    this.pipe.on('error', () => {}).on('data', (text) => (this.statedCause += text));
    // Standard output is for results, so all that a policy prints goes to standard error.
    child.stdout?.on('data', (bytes) => process.stderr.write(bytes));
    this.crashReport = forwardOutput(child.stderr as Readable);
    child.on('message', (reply: WorkerReply) => reply?.answer && this.onAnswer?.(reply));
  }

  async run(workload: PackedWorkload, request: RunRequest): Promise<WorkerReply['answer'] | Crash> {
    const { structure, arrays } = workload;
    const isNew = workload !== this.workload;
    const lengths = arrays.map(({ length }) => length);
    const task: WorkerTask = isNew ? { ...request, workload: { structure, lengths } } : request;
    this.workload = workload;
    this.runCount++;
    const reply = await new Promise<WorkerReply | undefined>((resolve) => {
      this.onAnswer = resolve;
      this.child.send(task, () => {});
      if (isNew) for (const array of arrays) this.pipe.write(array);
    });
    if (!reply) return this.explainCrash(request.limits);
    if (!reply.isReusable) await this.kill();
    return reply.answer;
  }

  async kill(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended;
  }

  private async waitForEnd(): Promise<void> {
    const closed = new Promise((resolve) => this.child.once('close', resolve));
    await once(this.child, 'exit').catch(({ message }) => {
      this.statedCause = `no process could be started for the run: ${message}`;
    });
    this.isUsable = false;
    await Promise.race([closed, setTimeout(DRAIN_MS, undefined, { ref: false }).then(() => setImmediate())]);
    for (const stream of this.child.stdio ?? []) stream?.destroy();
  }

  private explainCrash(limits: RunLimits): Crash {
    if (this.statedCause === OUT_OF_TIME) {
      const failure = `the run was stopped after ${formatNs(limits.timeoutNs)} on the host; --timeout allows more`;
      return { failure, mayBeInnocent: false };
    }
    const isFromOutside = !this.statedCause && OUTSIDE_SIGNALS.includes(this.child.signalCode ?? '');
    return { failure: this.describeEnd(), mayBeInnocent: isFromOutside || this.runCount > 1 };
  }

  private describeEnd(): string {
    const report = this.crashReport.join('\n');
    if (/invalid (?:size error|array length|table size)/.test(report))
      return 'the run filled the heap: an array or a table grew past the largest size that Node allows';
    if (this.statedCause === OUT_OF_MEMORY || /out of memory|\bOOM\b/.test(report))
      return `the run took more than ${formatBytes(this.memoryBytes)} of the host's memory; --host-memory allows more`;
    if (this.statedCause) return this.statedCause;
    const { signalCode, exitCode } = this.child;
    const hint = signalCode === 'SIGKILL' ? ', which the host sends when it is short of memory' : '';
    return `the run's process ended with ${signalCode ?? `status ${exitCode}`}${hint}`;
  }
}
