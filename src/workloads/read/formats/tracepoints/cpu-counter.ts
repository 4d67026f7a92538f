import { MAX_CPUS } from '../../../../base/limits.ts';
import { countOf } from '../../../../base/units.ts';
import type { Diagnostics } from '../../../trace/diagnostics.ts';
import type { RunDefaults } from '../../../trace/workload.ts';

/** The line in which `kreplay record` keeps the count of CPUs that the command could use. */
export const allowedCpusHeader = (count: number): string => `# cpus allowed : ${count}`;
export const ALLOWED_CPUS = /^# cpus allowed : (\d+)\s*$/;
/** The count of all the host's CPUs, as perf, trace-cmd and ftrace write it. */
const HOST_CPUS = /^(?:# nrcpus online : |cpus=|#.* #P:)(\d+)\)?\s*$/;
/** The programs that confine a command to some of the CPUs, and then exec it. */
const PINS_COMMAND = /(?:^|\/)(taskset|numactl)$/;

/** Finds out on how many CPUs a log was recorded. */
export class CpuCounter {
  inHeader = true;
  private stated: number | undefined = undefined;
  private readonly seen = new Set<number>();
  private latest = -1;
  private headerLine = 0;
  private hasForked = false;
  /** The program that confined the command, and whether it has yet to exec that. */
  private pinnedBy: string | undefined = undefined;
  private isPinning = false;

  /** The header's count, or else the count of CPUs that events came from. */
  get count(): number | undefined {
    return this.stated ?? (this.seen.size || undefined);
  }

  /** Only a header's count is a default, since a command need not use every CPU that it could. */
  get defaults(): RunDefaults | undefined {
    return this.stated === undefined ? undefined : { cpus: Math.min(this.stated, MAX_CPUS) };
  }

  readHeaderLine(text: string, line: number): void {
    if (!this.inHeader) return;
    const [allowed, host] = [ALLOWED_CPUS, HOST_CPUS].map((form) => Number(form.exec(text)?.[1]) || undefined);
    if (allowed ?? (!this.stated && host)) this.headerLine = line;
    this.stated = allowed ?? this.stated ?? host;
  }

  endHeader(): void {
    this.inHeader = false;
  }

  /** `cpu` is -1 if the event's line does not name one. */
  onEvent(cpu: number): void {
    if (cpu !== this.latest && cpu >= 0) this.seen.add(cpu);
    this.latest = cpu;
  }

  onFork(): void {
    this.hasForked = true;
  }

  /** The CPUs on which the first process ran before taskset confined it were not the command's. */
  onExec(path: string): void {
    if (this.hasForked) return;
    if (this.isPinning) {
      this.seen.clear();
      if (this.latest >= 0) this.seen.add(this.latest);
    }
    const program = PINS_COMMAND.exec(path)?.[1];
    this.isPinning = program !== undefined;
    this.pinnedBy ??= program;
  }

  /** `wasCrowded` tells that tasks waited for a CPU so long that they would have taken any other that they could. */
  warnOfWrongHeader(diagnostics: Diagnostics, wasCrowded: boolean): void {
    const { stated, pinnedBy, seen, headerLine } = this;
    if (stated === undefined || seen.size === 0) return;
    const warn = (text: string) =>
      diagnostics.warn(`the header gives ${countOf(stated, 'CPU')}, but ${text}`, '', headerLine);
    const advice = `; if it could use just that many, replay with --cpus ${seen.size}`;
    if (stated > MAX_CPUS) warn(`a replay has at most ${MAX_CPUS}`);
    if (seen.size > stated) warn(`the command ran on ${seen.size}${advice}`);
    else if (seen.size === stated) return;
    else if (pinnedBy) warn(`the command ran under ${pinnedBy}, and on only ${seen.size}${advice}`);
    else if (wasCrowded)
      warn(`the command's tasks queued for only ${seen.size}, so the others were busy or forbidden${advice}`);
  }
}
