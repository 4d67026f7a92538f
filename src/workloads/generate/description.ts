// The entry to the generator: parses a workload description, and turns it into a trace for each seed and scale.

import { YamlFile } from '../../io/yaml/file.ts';
import type { Calibration } from '../../results/result.ts';
import { defaultsProblem } from '../trace/defaults.ts';
import { Diagnostics } from '../trace/diagnostics.ts';
import { TraceBuilder } from '../trace/trace-builder.ts';
import type { Trace, Variant, Workload } from '../trace/workload.ts';
import { GeneratorContext } from './context.ts';
import { generateEvents } from './generate.ts';
import { type Description, descriptionSchema } from './schema.ts';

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

/** Generates the `first` variant at once, so that any error in the description is found now. */
export function readDescription(
  name: string,
  text: string,
  first: Variant,
): Pick<Workload, 'trace' | 'generate' | 'defaults' | 'calibration'> {
  const file = new YamlFile(name, text);
  const description = file.read(descriptionSchema);
  const { memory, ...others } = description.defaults;
  const defaults = { ...others, memoryBytes: memory };
  const problem = defaultsProblem(defaults);
  if (problem) file.fail(['defaults'], problem);
  const lines = mapPartsToLines(description, file);
  const generateTrace = (variant: Variant): Trace => {
    const trace = new TraceBuilder(new Diagnostics(), true);
    trace.diagnostics.beginFile(name);
    generateEvents(new GeneratorContext(description, lines, trace, variant));
    trace.diagnostics.line = text.trimEnd().split('\n').length;
    return trace.finish();
  };
  const firstTrace = generateTrace(first);
  // Runs are ordered by variant, so caching the latest one is enough.
  let latest = { ...first, trace: firstTrace };
  return {
    trace: firstTrace,
    generate({ seed, scale }) {
      if (seed === first.seed && scale === first.scale) return firstTrace;
      if (seed !== latest.seed || scale !== latest.scale)
        latest = { seed, scale, trace: generateTrace({ seed, scale }) };
      return latest.trace;
    },
    defaults,
    calibration: calibrationOf(description),
  };
}
