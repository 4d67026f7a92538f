// The files that are there from the start, and the steps that use files.

import { KIB } from '../../base/units.ts';
import { O_APPEND, O_RDONLY, O_WRONLY } from '../../kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../kernel/fs/open.ts';
import type { StepSpec } from '../trace/step.ts';
import type { World } from './context.ts';
import type { Actor, Handlers } from './process-emitter.ts';
import type { FileSetShape, StepValues } from './schema.ts';

/** Programs read and write this much at a time. */
const CHUNK_BYTES = 8 * KIB;
/** The names that a search of the path looks for in vain. */
const MISSES = Array.from({ length: 32 }, (_, index): StepSpec => ({ op: 'stat', path: `/usr/local/absent${index}` }));

interface File {
  readonly path: string;
  readonly size: number;
  /** The numbers of the steps that stat it, and open it to read. */
  readonly stat: number;
  readonly open: number;
}

export interface FileSet {
  readonly files: readonly File[];
  readonly skew: number;
}

function declareSet(world: World, name: string, shape: FileSetShape): FileSet {
  const { trace, chance } = world;
  const files = Array.from({ length: world.spend(shape.count) }, (_, index) => {
    const directory = shape.directories > 1 ? `${shape.in}/d${index % shape.directories}` : shape.in;
    const path = `${directory}/${name}-${index}`;
    const size = chance.around(shape.size);
    trace.addCall({ op: 'exists', path, what: 'file', size, assumed: true });
    return {
      path,
      size,
      stat: trace.internStep({ op: 'stat', path }),
      open: trace.internStep({ op: 'open', path, flags: O_RDONLY }),
    };
  });
  return { files, skew: shape.skew };
}

export function declareFiles(world: World): void {
  for (const { path } of MISSES) world.trace.addCall({ op: 'exists', path, what: 'none', assumed: true });
  for (const [name, shape] of Object.entries(world.description.files)) {
    world.at(shape);
    world.files.set(name, declareSet(world, name, shape));
  }
}

function eachFile({ world }: Actor, name: string, count: number, use: (file: File) => void): void {
  const { files, skew } = world.files.get(name) as FileSet;
  for (let left = world.spend(count); left > 0; left--) use(files[world.chance.skewed(files.length, skew)]);
}

export function transferAll({ world }: Actor, op: 'read' | 'write', fd: number, bytes: number): void {
  world.spend(Math.ceil(bytes / CHUNK_BYTES));
  for (let left = bytes; left > 0; left -= CHUNK_BYTES)
    world.transfer(op, fd, op === 'read' ? CHUNK_BYTES : Math.min(left, CHUNK_BYTES));
}

function readOpened(actor: Actor, bytes: number): void {
  const fd = actor.nextFd;
  transferAll(actor, 'read', fd, bytes);
  actor.close(fd);
}

function writeNew(actor: Actor, path: string, bytes: number, safely = false): void {
  const fd = actor.nextFd;
  actor.call({ op: 'open', path, flags: O_WRONLY | O_CREAT | O_TRUNC });
  transferAll(actor, 'write', fd, bytes);
  if (safely) actor.call({ op: 'fsync', fd });
  actor.close(fd);
}

export const fileSteps: Handlers<Pick<StepValues, 'stat' | 'miss' | 'read' | 'save' | 'append' | 'scratch' | 'sync'>> =
  {
    stat: (actor, { files, count }) =>
      eachFile(actor, files, count, ({ stat }) => actor.world.trace.addInternedCall(stat)),

    miss({ world }, count) {
      for (let left = world.spend(count); left > 0; left--) world.constant(MISSES[world.chance.below(MISSES.length)]);
    },

    read: (actor, { files, count }) =>
      eachFile(actor, files, count, ({ open, size }) => {
        actor.world.trace.addInternedCall(open);
        readOpened(actor, size);
      }),

    save: (actor, { files, count }) =>
      eachFile(actor, files, count, ({ path, size }) => {
        const draft = `${path}.${actor.pid}`;
        writeNew(actor, draft, size, true);
        actor.call({ op: 'rename', path: draft, newPath: path });
      }),

    append: (actor, { files, size }) =>
      eachFile(actor, files, 1, ({ path }) => {
        const fd = actor.nextFd;
        actor.call({ op: 'open', path, flags: O_WRONLY | O_APPEND });
        actor.call({ op: 'flock', fd, what: 'exclusive' });
        transferAll(actor, 'write', fd, size);
        actor.close(fd);
      }),

    scratch(actor, { in: directory, size }) {
      const path = `${directory}/t${actor.pid}`;
      writeNew(actor, path, size);
      actor.call({ op: 'open', path, flags: O_RDONLY });
      readOpened(actor, size);
      actor.call({ op: 'unlink', path });
    },

    sync: (actor) => actor.call({ op: 'sync' }),
  };
