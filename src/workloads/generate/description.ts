// The entry to the generator: parses a workload description, and turns it into a trace for each seed and scale.

import { posix } from 'node:path';
import { SECOND } from '../../base/units.ts';
import { YamlFile } from '../../io/yaml/file.ts';
import type { Calibration } from '../../results/result.ts';
import { Diagnostics } from '../trace/diagnostics.ts';
import type { RunnableProgram } from '../trace/runnable-program.ts';
import { TraceBuilder } from '../trace/trace-builder.ts';
import { defaultsProblem, type Trace, type Variant } from '../trace/workload.ts';
import { checkDescription } from './check.ts';
import { GeneratorContext } from './context.ts';
import { declareFiles } from './file-steps.ts';
import { ProcessEmitter } from './process-emitter.ts';
import { type Description, descriptionSchema } from './schema.ts';
import { emitSessions } from './sessions.ts';
import { emitBackgroundChild } from './steps.ts';

/** Init starts the daemons one after another, as /etc/rc does. */
const BETWEEN_DAEMONS_NS = SECOND;

function boot(init: ProcessEmitter): void {
  const { context } = init;
  const mounted: string[] = [];
  init.emitCall({ op: 'umask', mode: 0 });
  for (const step of context.description.boot) {
    const { attach, ioctl, mount } = step;
    context.setLineOf(step);
    if (attach) init.emitCall({ op: 'attach', what: attach.name, size: attach.buffer });
    if (mount) {
      const top = posix.join(mount.path, '/');
      const hidden = mounted.find((each) => each.startsWith(top));
      if (hidden) context.reject(`this would hide the earlier mount of ${posix.resolve(hidden)}`);
      mounted.push(top);
      init.emitCall({ op: 'mount', path: mount.path, size: mount.size, values: [mount.block] });
    }
    if (ioctl) context.repeat(ioctl.count, () => init.emitCall({ op: 'ioctl', fd: 0, size: ioctl.size }));
  }
  init.emitCall({ op: 'route', what: 'add', path: '0.0.0.0/0' });
  declareFiles(context);
}

/**
 * Process 1, init, boots the machine, starts the daemons, the jobs and the users' sessions, and halts the machine when
 * they are done. Events are emitted one process at a time, children first.
 */
function generateEvents(context: GeneratorContext): void {
  const { trace, description } = context;
  const { daemons, jobs, users, duration } = description;
  checkDescription(context);
  const init = new ProcessEmitter(context, 1);
  context.setLineOf(description);
  trace.references.unordered = true;
  trace.switchToThread(init.pid);
  trace.startProcess({ command: 'init' });
  boot(init);
  context.setLineOf(daemons);
  for (const name of daemons) {
    init.fork(emitBackgroundChild(init, name, true), true);
    trace.addSleep(BETWEEN_DAEMONS_NS);
  }
  context.setLineOf(jobs);
  for (const name of jobs) init.fork(emitBackgroundChild(init, name), true);
  const sessions = Object.values(users).flatMap((user) => emitSessions(init, user));
  context.setLineOf(users);
  for (const { shell, atNs } of sessions.sort((a, b) => a.atNs - b.atNs)) {
    trace.addSleepUntil(atNs);
    init.fork(shell, true);
  }
  context.setLineOf(description);
  for (const label of context.haltAfter) trace.addWait(label);
  trace.addSleepUntil(duration);
  init.emitCall({ op: 'halt' });
}

function mapPartsToLines(description: Description, file: YamlFile): WeakMap<object, number> {
  const lines = new WeakMap<object, number>();
  const visit = (part: unknown, path: PropertyKey[]): void => {
    if (typeof part !== 'object' || part === null) return;
    lines.set(part, file.lineOf(path));
    for (const [key, inner] of Array.isArray(part) ? part.entries() : Object.entries(part))
      visit(inner, [...path, key]);
  };
  visit(description, []);
  return lines;
}

function calibrationOf({ calibration }: Description): Calibration | undefined {
  const types = calibration?.types.map(({ memUse, highUse, ...row }) => ({
    ...row,
    memUseBytes: memUse,
    highUseBytes: highUse,
  }));
  return calibration && types && { ...calibration, types };
}

export function parseDescription(name: string, text: string) {
  const file = new YamlFile(name, text);
  const description = file.read(descriptionSchema);
  const { memory, ...others } = description.defaults;
  const defaults = { ...others, memoryBytes: memory };
  const problem = defaultsProblem(defaults);
  if (problem) file.fail(['defaults'], problem);
  return { file, description, defaults };
}

/** Generates the `first` variant at once, so that any error in the description is found now. `programs` are by path. */
export function readDescription(
  name: string,
  text: string,
  first: Variant,
  { file, description, defaults } = parseDescription(name, text),
  programs: ReadonlyMap<string, RunnableProgram> = new Map(),
) {
  const lines = mapPartsToLines(description, file);
  const generateTrace = (variant: Variant): Trace => {
    const trace = new TraceBuilder(new Diagnostics(), true);
    trace.diagnostics.beginFile(name);
    generateEvents(new GeneratorContext(description, lines, trace, variant, programs));
    trace.diagnostics.line = text.trimEnd().split('\n').length;
    return trace.finish();
  };
  const firstTrace = generateTrace(first);
  // Runs are ordered by variant, so caching the latest one is enough.
  let latest = { ...first, trace: firstTrace };
  return {
    trace: firstTrace,
    generate({ seed, scale }: Variant): Trace {
      if (seed === first.seed && scale === first.scale) return firstTrace;
      if (seed !== latest.seed || scale !== latest.scale)
        latest = { seed, scale, trace: generateTrace({ seed, scale }) };
      return latest.trace;
    },
    defaults,
    calibration: calibrationOf(description),
  };
}
