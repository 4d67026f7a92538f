import { YamlFile } from '../../io/yaml/file.ts';
import type { Calibration } from '../../results/result.ts';
import { defaultsProblem } from '../trace/defaults.ts';
import { Diagnostics } from '../trace/diagnostics.ts';
import { TraceBuilder } from '../trace/trace-builder.ts';
import type { Trace, Variant, Workload } from '../trace/workload.ts';
import { World } from './context.ts';
import { generate } from './generate.ts';
import { type Description, descriptionSchema } from './schema.ts';

function linesOf(description: Description, file: YamlFile): WeakMap<object, number> {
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

/** Reads a description, and generates its first variant. */
export function readDescription(
  name: string,
  text: string,
  first: Variant,
): Pick<Workload, 'trace' | 'generate' | 'defaults' | 'calibration'> {
  const file = new YamlFile(name, text);
  const description = file.read(descriptionSchema);
  const { memory, ...others } = description.defaults;
  const defaults = { ...others, memoryBytes: memory };
  const fault = defaultsProblem(defaults);
  if (fault) file.fail(['defaults'], fault);
  const lines = linesOf(description, file);
  const traceOf = (variant: Variant): Trace => {
    const trace = new TraceBuilder(new Diagnostics(), true);
    trace.diagnostics.beginFile(name);
    generate(new World(description, lines, trace, variant));
    trace.diagnostics.line = text.trimEnd().split('\n').length;
    return trace.finish();
  };
  const original = traceOf(first);
  // Runs come variant by variant, so it is enough to keep the latest.
  let latest = { ...first, trace: original };
  return {
    trace: original,
    generate({ seed, scale }) {
      if (seed === first.seed && scale === first.scale) return original;
      if (seed !== latest.seed || scale !== latest.scale) latest = { seed, scale, trace: traceOf({ seed, scale }) };
      return latest.trace;
    },
    defaults,
    calibration: calibrationOf(description),
  };
}
