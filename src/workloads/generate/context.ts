import { MAX_GENERATED_STEPS, MAX_STEP_DEPTH, tooMany } from '../../base/limits.ts';
import type { RunnableProgram } from '../trace/runnable-program.ts';
import type { TraceBuilder } from '../trace/trace-builder.ts';
import type { Variant } from '../trace/workload.ts';
import { Distributions } from './distributions.ts';
import type { DescribedStep, Description } from './schema.ts';

export interface GeneratedFile {
  readonly path: string;
  readonly size: number;
  /** The numbers of the interned steps that stat the file, and that open it for reading. */
  readonly statStep: number;
  readonly openStep: number;
}

/** The state that all processes of a description share while their events are generated. */
export class GeneratorContext {
  readonly random: Distributions;
  /** The files that each entry of the description's `files` stands for. */
  readonly fileSets = new Map<string, GeneratedFile[]>();
  /** The numbers of the steps of `miss`, which are interned at first use because they are made so often. */
  readonly missSteps: number[] = [];
  /** The labels that init waits for before it halts the machine. */
  readonly haltAfter: number[] = [];
  /** Numbers the routes and the names of sockets, so that each is unique. */
  nextNameNumber = 0;
  private lastPid = 1;
  private work = 0;
  /** The lists of steps that are being emitted, outermost first. */
  private readonly openSteps: (readonly DescribedStep[])[] = [];
  private readonly descriptorSteps = {
    read: new Map<number, number>(),
    write: new Map<number, number>(),
    close: new Map<number, number>(),
  };

  /** `lines` gives the line in the YAML file of each object and array of the description. */
  constructor(
    readonly description: Description,
    private readonly lines: WeakMap<object, number>,
    readonly trace: TraceBuilder,
    private readonly variant: Variant,
    readonly programs: ReadonlyMap<string, RunnableProgram>,
  ) {
    this.random = new Distributions(variant.seed);
  }

  /** Attributes the events and errors that follow to the line of a part of the description. */
  setLineOf(part: object): void {
    this.trace.diagnostics.line = this.lines.get(part) ?? this.trace.diagnostics.line;
  }

  reject(reason: string): never {
    return this.trace.diagnostics.rejectLine(reason);
  }

  /** No step has a condition, so a list of steps that is reached from within itself would be reached for ever. */
  enterSteps(steps: readonly DescribedStep[]): void {
    if (this.openSteps.includes(steps)) this.reject('the commands run each other without end');
    if (this.openSteps.length === MAX_STEP_DEPTH) this.reject(tooMany(MAX_STEP_DEPTH, 'levels of commands and steps'));
    this.openSteps.push(steps);
    this.countWork(steps.length);
  }

  leaveSteps(): void {
    this.openSteps.pop();
  }

  /** Counts steps or references that are about to be generated, rejects too many, and returns the count. */
  countWork(count: number): number {
    this.work += count;
    if (this.work > MAX_GENERATED_STEPS) this.reject(tooMany(MAX_GENERATED_STEPS, 'steps and references'));
    return count;
  }

  /** Multiplies a count by `--scale`, and then does the same as `countWork`. */
  countScaled(count: number): number {
    return this.countWork(Math.round(count * this.variant.scale));
  }

  /** Counts `times` steps of work, and calls `action` for each. */
  repeat(times: number, action: () => void): void {
    for (let left = this.countWork(times); left > 0; left--) action();
  }

  newPid(): number {
    return ++this.lastPid;
  }

  /** Adds a read, a write or a close. These are the commonest calls, so their steps are cached. */
  addDescriptorCall(op: 'read' | 'write' | 'close', fd: number, size = 0): void {
    const key = size * 2 ** 20 + fd;
    const step = this.descriptorSteps[op].get(key) ?? this.trace.internStep({ op, fd, size });
    this.descriptorSteps[op].set(key, step);
    this.trace.addInternedCall(step);
  }
}
