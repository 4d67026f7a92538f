import type { SingleBar } from 'cli-progress';
import { formatNs, MS } from '../base/units.ts';
import type { RunOutcome } from '../batch/outcome.ts';
import { POLICY_KINDS } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { canRedraw, printNote, printProblem } from './output.ts';

/** Describes a run by its workload and the options that were given. */
export function describeRun(workload: string, options: ReplayOptions): string {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return [
    workload,
    ...given.map(([name, value]) => `${name}=${typeof value === 'object' ? JSON.stringify(value) : value}`),
  ].join(' ');
}

/** Reports runs as they end, with a bar on a terminal and otherwise with a line for each. */
export class Progress {
  private readonly startMs = performance.now();
  private readonly printedWarnings: Set<string>;
  private finished = 0;

  private constructor(
    private readonly total: number,
    private readonly quietMs: number,
    private readonly bar: SingleBar | undefined,
    printedWarnings: Iterable<string>,
  ) {
    this.printedWarnings = new Set(printedWarnings);
    this.draw();
  }

  /** No line is printed for runs that end within `quietMs`. The warnings in `printedWarnings` are not repeated. */
  static async start(total: number, quietMs = 0, printedWarnings: Iterable<string> = []): Promise<Progress> {
    const Bar = canRedraw() && total > 1 ? (await import('cli-progress')).default.SingleBar : undefined;
    const bar =
      Bar &&
      new Bar({
        format: '{bar} {value} of {total} runs{left}',
        barsize: 30,
        clearOnComplete: true,
        barCompleteChar: '█',
        barIncompleteChar: '░',
        linewrap: true,
      });
    return new Progress(total, quietMs, bar, printedWarnings);
  }

  reportRun(workload: string, options: ReplayOptions, outcome: RunOutcome): void {
    const result = 'result' in outcome ? outcome.result : undefined;
    const warnings = 'result' in outcome ? outcome.result.warnings : [outcome.leftOut];
    const run = describeRun(workload, options);
    this.finished++;
    this.bar?.stop();
    if (!canRedraw() && performance.now() - this.startMs >= this.quietMs)
      printNote(`[${this.finished}/${this.total}${this.timeLeftText}] ${run}`);
    for (const warning of warnings) {
      if (!this.printedWarnings.has(warning)) printProblem('warning', warning);
      this.printedWarnings.add(warning);
    }
    if (result?.error) {
      const policies = POLICY_KINDS.map((kind) => `${kind} ${result.config[kind]}`);
      printProblem('error', `${result.error.message} (${policies.join(', ')})`);
    }
    this.draw();
  }

  stop(): void {
    this.bar?.stop();
  }

  /** Estimates the remaining time from the mean rate so far. */
  private get timeLeftText(): string {
    const { finished, total, startMs } = this;
    if (finished === 0 || finished === total) return '';
    const leftMs = ((performance.now() - startMs) / finished) * (total - finished);
    return `, about ${formatNs(Math.ceil(leftMs / 1000) * 1000 * MS)} left`;
  }

  private draw(): void {
    if (this.finished < this.total) this.bar?.start(this.total, this.finished, { left: this.timeLeftText });
  }
}
