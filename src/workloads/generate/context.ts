import { MAX_GENERATED_STEPS, tooMany } from '../../base/limits.ts';
import type { StepSpec } from '../trace/step.ts';
import type { TraceBuilder } from '../trace/trace-builder.ts';
import type { Variant } from '../trace/workload.ts';
import { Distributions } from './distributions.ts';
import type { FileSet } from './files.ts';
import type { Description } from './schema.ts';

/** What all the processes of a description share while their events are written. */
export class World {
  readonly chance: Distributions;
  readonly files = new Map<string, FileSet>();
  /** The labels that init waits for before it halts the machine. */
  readonly awaited: number[] = [];
  /** Counts the routes and the sockets' names, so that each is new. */
  names = 0;
  private lastPid = 1;
  private work = 0;
  private readonly constants = new Map<StepSpec, number>();
  private readonly execs = new Map<string, number[]>();
  private readonly transfers = {
    read: new Map<number, number>(),
    write: new Map<number, number>(),
    close: new Map<number, number>(),
  };

  /** `lines` has the line of each object in the description. */
  constructor(
    readonly description: Description,
    private readonly lines: WeakMap<object, number>,
    readonly trace: TraceBuilder,
    private readonly variant: Variant,
  ) {
    this.chance = new Distributions(variant.seed);
  }

  /** Makes a part of the description the place of the events, and the errors, that follow. */
  at(part: object): void {
    this.trace.diagnostics.line = this.lines.get(part) ?? this.trace.diagnostics.line;
  }

  fail(reason: string): never {
    return this.trace.diagnostics.rejectLine(reason);
  }

  /** A count that follows the load. */
  scaled(count: number): number {
    return this.spend(Math.round(count * this.variant.scale));
  }

  /** Counts work that is about to be done, and gives it back. */
  spend(work: number): number {
    this.work += work;
    if (this.work > MAX_GENERATED_STEPS) this.fail(tooMany(MAX_GENERATED_STEPS, 'steps and references'));
    return work;
  }

  newPid(): number {
    return ++this.lastPid;
  }

  /** Makes a call whose step is a constant of the generator's, and so is known by its identity. */
  constant(spec: StepSpec): void {
    const step = this.constants.get(spec) ?? this.trace.internStep(spec);
    this.constants.set(spec, step);
    this.trace.addInternedCall(step);
  }

  /** The numbers of the steps that give a process a command's priority and program. */
  stepsToExec(name: string): readonly number[] {
    let steps = this.execs.get(name);
    if (!steps) {
      const { in: directory, text, data, heap, nice } = this.description.commands[name];
      steps = nice > 0 ? [this.trace.internStep({ op: 'setpriority', nice })] : [];
      steps.push(this.trace.internStep({ op: 'exec', path: `${directory}/${name}`, values: [text, data, heap] }));
      this.execs.set(name, steps);
    }
    return steps;
  }

  /** The calls that are made most, without looking their steps up by all their arguments. */
  transfer(op: 'read' | 'write' | 'close', fd: number, size = 0): void {
    const key = size * 2 ** 20 + fd;
    const step = this.transfers[op].get(key) ?? this.trace.internStep({ op, fd, size });
    this.transfers[op].set(key, step);
    this.trace.addInternedCall(step);
  }
}
