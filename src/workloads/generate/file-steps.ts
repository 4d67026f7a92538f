// Declares the files that exist at boot, and emits the steps of a description that use files.

import { KIB } from '../../base/units.ts';
import { O_APPEND, O_RDONLY, O_WRONLY } from '../../kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../kernel/fs/open.ts';
import type { StepSpec } from '../trace/step.ts';
import type { GeneratedFile, GeneratorContext } from './context.ts';
import type { ProcessEmitter, StepEmitters } from './process-emitter.ts';
import type { FileSetSpec } from './schema.ts';

/** Programs read and write this much at a time. */
const CHUNK_BYTES = 8 * KIB;
/** The lookups of the step `miss`. These names do not exist, as happens when a shell searches its PATH. */
const MISSES = Array.from({ length: 32 }, (_, index): StepSpec => ({ op: 'stat', path: `/usr/local/absent${index}` }));

function declareFile({ trace, random }: GeneratorContext, name: string, spec: FileSetSpec, index: number) {
  const directory = spec.directories > 1 ? `${spec.in}/d${index % spec.directories}` : spec.in;
  const path = `${directory}/${name}-${index}`;
  const size = random.uniformAround(spec.size);
  trace.addCall({ op: 'exists', path, what: 'file', size, assumed: true });
  const statStep = trace.internStep({ op: 'stat', path });
  return { path, size, statStep, openStep: trace.internStep({ op: 'open', path, flags: O_RDONLY }) };
}

export function declareFiles(context: GeneratorContext): void {
  for (const { path } of MISSES) context.trace.addCall({ op: 'exists', path, what: 'none', assumed: true });
  for (const [name, spec] of Object.entries(context.description.files)) {
    context.setLineOf(spec);
    const length = context.countWork(spec.count);
    const files = Array.from({ length }, (_, index) => declareFile(context, name, spec, index));
    context.fileSets.set(name, files);
  }
}

function forRandomFiles(
  context: GeneratorContext,
  name: string,
  count: number,
  use: (file: GeneratedFile) => void,
): void {
  const files = context.fileSets.get(name) as GeneratedFile[];
  const { skew } = context.description.files[name];
  context.repeat(count, () => use(files[context.random.skewedIndex(files.length, skew)]));
}

export function transferInChunks({ context }: ProcessEmitter, op: 'read' | 'write', fd: number, bytes: number): void {
  context.countWork(Math.ceil(bytes / CHUNK_BYTES));
  for (let left = bytes; left > 0; left -= CHUNK_BYTES)
    context.addDescriptorCall(op, fd, op === 'read' ? CHUNK_BYTES : Math.min(left, CHUNK_BYTES));
}

function readAndClose(emitter: ProcessEmitter, bytes: number): void {
  const fd = emitter.nextFd;
  transferInChunks(emitter, 'read', fd, bytes);
  emitter.close(fd);
}

function writeNewFile(emitter: ProcessEmitter, path: string, bytes: number, sync = false): void {
  const fd = emitter.nextFd;
  emitter.emitCall({ op: 'open', path, flags: O_WRONLY | O_CREAT | O_TRUNC });
  transferInChunks(emitter, 'write', fd, bytes);
  if (sync) emitter.emitCall({ op: 'fsync', fd });
  emitter.close(fd);
}

export const fileSteps: StepEmitters<'stat' | 'miss' | 'read' | 'save' | 'append' | 'scratch' | 'sync'> = {
  stat: ({ context }, { files, count }) =>
    forRandomFiles(context, files, count, ({ statStep }) => context.trace.addInternedCall(statStep)),

  miss: ({ context }, count) =>
    context.repeat(count, () => {
      const index = context.random.below(MISSES.length);
      context.missSteps[index] ??= context.trace.internStep(MISSES[index]);
      context.trace.addInternedCall(context.missSteps[index]);
    }),

  read: (emitter, { files, count }) =>
    forRandomFiles(emitter.context, files, count, ({ openStep, size }) => {
      emitter.context.trace.addInternedCall(openStep);
      readAndClose(emitter, size);
    }),

  save: (emitter, { files, count }) =>
    forRandomFiles(emitter.context, files, count, ({ path, size }) => {
      const temporary = `${path}.${emitter.pid}`;
      writeNewFile(emitter, temporary, size, true);
      emitter.emitCall({ op: 'rename', path: temporary, newPath: path });
    }),

  append: (emitter, { files, size }) =>
    forRandomFiles(emitter.context, files, 1, ({ path }) => {
      const fd = emitter.nextFd;
      emitter.emitCall({ op: 'open', path, flags: O_WRONLY | O_APPEND });
      emitter.emitCall({ op: 'flock', fd, what: 'exclusive' });
      transferInChunks(emitter, 'write', fd, size);
      emitter.close(fd);
    }),

  scratch(emitter, { in: directory, size }) {
    const path = `${directory}/t${emitter.pid}`;
    writeNewFile(emitter, path, size);
    emitter.emitCall({ op: 'open', path, flags: O_RDONLY });
    readAndClose(emitter, size);
    emitter.emitCall({ op: 'unlink', path });
  },

  sync: (emitter) => emitter.emitCall({ op: 'sync' }),
};
