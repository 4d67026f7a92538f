// Reads the lines above the header row: settings of the form `# name: value`, other comments, and titles.

import { quote } from '../../../../base/input-error.ts';
import { parseBytes } from '../../../../base/units.ts';
import { defaultsProblem } from '../../../trace/defaults.ts';
import { formatLocation } from '../../../trace/source-lines.ts';
import type { TraceBuilder } from '../../../trace/trace-builder.ts';
import { skipUnrecognisedLine } from '../../lines/warnings.ts';
import { FORMAT_VERSION } from './columns.ts';

function readDefault(name: string, value: string, trace: TraceBuilder): void {
  const { defaults, diagnostics } = trace;
  const where = formatLocation(diagnostics.files, diagnostics.line);
  const [, type, limit] = /^(.+)=(.*)$/.exec(value) ?? [];
  if (name === 'machine' || name === 'tables') trace.defaults = { ...defaults, [name]: value.toLowerCase() };
  else if (name === 'memory') trace.defaults = { ...defaults, memoryBytes: parseBytes(value, where) };
  else if (name === 'type-limit' && type)
    trace.defaults = { ...defaults, typeLimits: { ...defaults?.typeLimits, [type]: parseBytes(limit, where) } };
  else diagnostics.rejectLine('a default is a machine, memory, tables, or a type-limit such as mbuf=64K');
  const problem = defaultsProblem(trace.defaults ?? {});
  if (problem) diagnostics.rejectLine(problem);
}

function readSetting(name: string, value: string, trace: TraceBuilder): void {
  const { diagnostics, references } = trace;
  const word = value.toLowerCase();
  if (name === 'format' && !(/^[1-9]\d*$/.test(value) && Number(value) <= FORMAT_VERSION)) {
    diagnostics.rejectLine(`this is CSV format ${quote(value)}, and this kreplay reads formats 1 to ${FORMAT_VERSION}`);
  } else if (name === 'origin') {
    if (word === 'recorded' || word === 'synthetic') trace.origin = word;
    else diagnostics.rejectLine(`the origin is ${quote(value)}, not recorded or synthetic`);
  } else if (name === 'references' && /^(?:partial|unordered|all)$/.test(word)) {
    references.partial = word === 'partial';
    references.unordered = word === 'unordered';
  } else if (name === 'unmatched-frees') {
    trace.blocks.unmatchedFrees = /^\d{1,15}$/.test(value)
      ? Number(value)
      : diagnostics.rejectLine(`${quote(value)} is not a count`);
  } else if (name.startsWith('default-')) readDefault(name.slice('default-'.length), value, trace);
}

/** A spreadsheet may put quotes around such a line, and empty cells after it. It may also add a line `sep=;`. */
export function readPreambleLine(line: string, trace: TraceBuilder): void {
  const text = /^.*[^\s",;]/.exec(line.replace(/^[\s"]+/, ''))?.[0];
  if (text === undefined) return;
  const [, name, value] = /^#\s*([\w-]+)\s*:\s*(.*)$/.exec(text) ?? [];
  if (name) readSetting(name.toLowerCase(), value, trace);
  if (/^(?:#|sep=)/i.test(text)) trace.diagnostics.skip('header');
  else skipUnrecognisedLine(trace.diagnostics, text);
}
