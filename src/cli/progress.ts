import type { SingleBar } from 'cli-progress';
import { formatNs, MS } from '../base/units.ts';
import type { RunOutcome } from '../batch/outcome.ts';
import { POLICY_KINDS } from '../results/axes.ts';
import type { ReplayOptions } from '../results/config.ts';
import { canRedraw, printAside, printProblem } from './output.ts';

/** A run in a few words: its workload, and the options that were given. */
export function describeRun(workload: string, options: ReplayOptions): string {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return [
    workload,
    ...given.map(([name, value]) => `${name}=${typeof value === 'object' ? JSON.stringify(value) : value}`),
  ].join(' ');
}

/** Tells of runs as they end: with a bar on a terminal, and with a line for each in a log. */
export class Progress {
  private readonly sinceMs = performance.now();
  private readonly said: Set<string>;
  private finished = 0;

  private constructor(
    private readonly total: number,
    private readonly quietMs: number,
    private readonly bar: SingleBar | undefined,
    said: Iterable<string>,
  ) {
    this.said = new Set(said);
    this.draw();
  }

  /** A log hears nothing of runs that end within `quietMs`. The warnings in `said` are not repeated. */
  static async start(total: number, quietMs = 0, said: Iterable<string> = []): Promise<Progress> {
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
    return new Progress(total, quietMs, bar, said);
  }

  ended(workload: string, options: ReplayOptions, outcome: RunOutcome): void {
    const result = 'result' in outcome ? outcome.result : undefined;
    const warnings = 'result' in outcome ? outcome.result.warnings : [outcome.leftOut];
    const run = describeRun(workload, options);
    this.finished++;
    this.bar?.stop();
    if (!canRedraw() && performance.now() - this.sinceMs >= this.quietMs)
      printAside(`[${this.finished}/${this.total}${this.left}] ${run}`);
    for (const warning of warnings)
      if (!this.said.has(warning) && this.said.add(warning)) printProblem('warning', warning);
    if (result?.error) {
      const policies = POLICY_KINDS.map((kind) => `${kind} ${result.config[kind]}`);
      printProblem('error', `${result.error.message} (${policies.join(', ')})`);
    }
    this.draw();
  }

  stop(): void {
    this.bar?.stop();
  }

  /** At the mean rate so far. */
  private get left(): string {
    const { finished, total, sinceMs } = this;
    if (finished === 0 || finished === total) return '';
    const leftMs = ((performance.now() - sinceMs) / finished) * (total - finished);
    return `, about ${formatNs(Math.ceil(leftMs / 1000) * 1000 * MS)} left`;
  }

  private draw(): void {
    if (this.finished < this.total) this.bar?.start(this.total, this.finished, { left: this.left });
  }
}
