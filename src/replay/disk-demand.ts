// A bound on the disk space that a trace can need, which decides whether it is given the machine's own drive.

import { KIB } from '../base/units.ts';
import type { DiskDemand } from '../kernel/filestore/partition-table.ts';
import { MNT_UPDATE } from '../kernel/fs/flags.ts';
import { O_CREAT } from '../kernel/fs/open.ts';
import { MAP_FLAGS } from '../kernel/vm/mmap.ts';
import { EventKind } from '../workloads/trace/events.ts';
import type { Step } from '../workloads/trace/step.ts';
import type { Trace } from '../workloads/trace/workload.ts';

const DEFAULT_BLOCK_BYTES = 8 * KIB;

/** Takes every transfer to be one with a file, and nothing ever to be overwritten or freed. */
class DemandBound {
  readonly mounted: number[] = [];
  /** The root is one, unless the trace mounts it with a size. */
  unsizedVolumes = 1;
  private bytes = 0;
  /** Each of these may take a block beyond the bytes that it brings: a name, or a transfer that starts somewhere new. */
  private extraBlocks = 0;
  private blockBytes = DEFAULT_BLOCK_BYTES;
  private readonly diskNames = new Set<string | undefined>();
  private readonly absolutePaths = new Set<string>();

  /** Without references, a mapped page is read only if a call asks for it. */
  constructor(private readonly hasReferences: boolean) {}

  get fileBytes(): number {
    return this.bytes + this.extraBlocks * this.blockBytes;
  }

  add({ op, args }: Step): void {
    const { size = 0, path, newPath, flags = 0, fd = -1, offset, values = [] } = args;
    // A route's path is a network's address.
    if (path && op !== 'route') this.addPath(path);
    const isDiskMount = op === 'mount' && (args.what ?? 'disk') === 'disk';
    if (newPath && !isDiskMount) this.addPath(newPath);
    switch (op) {
      case 'mount':
        if (flags & MNT_UPDATE) return;
        this.blockBytes = Math.max(this.blockBytes, values[0] ?? 0);
        if (!isDiskMount || this.diskNames.has(newPath)) return;
        if (newPath) this.diskNames.add(newPath);
        if (size > 0) this.mounted.push(size);
        this.unsizedVolumes += Number(size === 0) - Number(path === '/' && this.absolutePaths.size === 1);
        return;
      case 'open':
        this.bytes += size;
        if (flags & O_CREAT) this.extraBlocks++;
        return;
      case 'read':
      case 'write':
      case 'sendfile':
      case 'splice':
        this.bytes += op === 'read' || op === 'write' ? size : 2 * size;
        if (offset !== undefined) this.extraBlocks++;
        return;
      case 'lseek':
      case 'mkdir':
      case 'symlink':
        this.extraBlocks++;
        return;
      case 'mmap':
        if (fd >= 0 && (this.hasReferences || flags & MAP_FLAGS.MAP_POPULATE)) this.bytes += size;
        return;
      case 'exec':
        if (this.hasReferences) this.bytes += (values[0] ?? 0) + (values[1] ?? 0);
        return;
      case 'exists':
      case 'truncate':
      case 'ftruncate':
      case 'grow':
      case 'mlock':
        this.bytes += size;
    }
  }

  /** A relative path may name other files each time. */
  private addPath(path: string): void {
    if (!path.startsWith('/')) this.extraBlocks += path.split('/').length;
    else
      for (let rest = path; rest && !this.absolutePaths.has(rest); rest = rest.slice(0, rest.lastIndexOf('/'))) {
        this.absolutePaths.add(rest);
        this.extraBlocks++;
      }
  }
}

/** The scan stops at `limitBytes`, since the rest can then change nothing. */
function boundOf({ batches, steps, references }: Trace, limitBytes: number): DemandBound {
  const bound = new DemandBound(references.count > 0);
  for (const { length, kind, operand } of batches) {
    for (let row = 0; row < length; row++) if (kind[row] === EventKind.Call) bound.add(steps.at(operand[row]));
    if (bound.fileBytes > limitBytes) break;
  }
  return bound;
}

/** Each trace has file systems of its own, and copies are the same trace again. */
export function diskDemandOf(traces: readonly Trace[], limitBytes: number): DiskDemand {
  const bounds = new Map([...new Set(traces)].map((trace) => [trace, boundOf(trace, limitBytes)]));
  const each = traces.map((trace) => bounds.get(trace) as DemandBound);
  return {
    sizedVolumes: each.flatMap(({ mounted }) => mounted),
    unsizedVolumes: each.reduce((sum, { unsizedVolumes }) => sum + unsizedVolumes, 0),
    fileBytes: Math.max(...each.map(({ fileBytes }) => fileBytes)),
  };
}
