import type { RunDefaults } from '../../../trace/workload.ts';

const MAX_CPUS = 256;

/** The line in which `kreplay record` keeps the count of CPUs that the command could use. */
export const allowedCpusHeader = (count: number): string => `# cpus allowed : ${count}`;
const ALLOWED_CPUS = /^# cpus allowed : (\d+)\s*$/;
/** The count of all the host's CPUs, as perf, trace-cmd and ftrace write it. */
const HOST_CPUS = /^(?:# nrcpus online : |cpus=|#.* #P:)(\d+)\s*$/;

/** Finds out on how many CPUs a log was recorded. */
export class CpuCounter {
  private stated: number | undefined = undefined;
  private inHeader = true;
  private readonly seen = new Set<number>();
  private latest = -1;

  /** The header's count, or else the count of CPUs that events came from. */
  get count(): number | undefined {
    return this.stated ?? (this.seen.size || undefined);
  }

  /** Only a header's count is a default, since a command need not use every CPU that it could. */
  get defaults(): RunDefaults | undefined {
    return this.stated === undefined ? undefined : { cpus: Math.min(this.stated, MAX_CPUS) };
  }

  readHeaderLine(text: string): void {
    if (!this.inHeader) return;
    const [allowed, host] = [ALLOWED_CPUS, HOST_CPUS].map((form) => Number(form.exec(text)?.[1]) || undefined);
    this.stated = allowed ?? this.stated ?? host;
  }

  /** `cpu` is -1 if the event's line does not name one. */
  onEvent(cpu: number): void {
    this.inHeader = false;
    if (cpu !== this.latest && cpu >= 0) this.seen.add(cpu);
    this.latest = cpu;
  }
}
