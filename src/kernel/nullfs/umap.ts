// The umap file system: a null layer that changes the ids of each caller on the way down, and those of each file on the
// way up.

import { type IdSet, isSuperuser } from '../common/credentials.ts';
import type { Errno } from '../common/syscall.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { MountKind } from '../fs/mount-kind.ts';
import { findDirectory } from '../fs/namei.ts';
import { type Attributes, copyAttributes, type FileCaller, type VnodeOperations } from '../fs/operations.ts';
import { andThen } from '../fs/outcome.ts';
import type { Vnode } from '../fs/vnode.ts';
import { NULL_OPERATIONS, NullMount, type NullVnode } from './nullfs.ts';

/** What an id that is in no map becomes. */
const NOBODY = 32767;
const NULLGROUP = 65534;
const MAPFILEENTRIES = 64;
const GMAPFILEENTRIES = 16;
const MAX_ID = 2 ** 32 - 1;
/** A umap_mount holds both maps at their full size, after two pointers and two counts. */
const UMAP_MOUNT_WORDS = 4 + 2 * (MAPFILEENTRIES + GMAPFILEENTRIES);

/** Pairs of an id above the layer and the id that it has below. The first pair that fits counts. */
class IdMapping {
  readonly pairs: (readonly [above: number, below: number])[] = [];

  constructor(private readonly unmapped: number) {}

  down(id: number): number {
    return this.pairs.find(([above]) => above === id)?.[1] ?? this.unmapped;
  }

  up(id: number): number {
    return this.pairs.find(([, below]) => below === id)?.[0] ?? this.unmapped;
  }

  allDown({ real, effective, saved }: IdSet): IdSet {
    return { real: this.down(real), effective: this.down(effective), saved: this.down(saved) };
  }
}

type Mappings = Readonly<Record<'uid' | 'gid', IdMapping>>;

function parseMappings(options: string): Mappings | undefined {
  const mappings = { uid: new IdMapping(NOBODY), gid: new IdMapping(NULLGROUP) };
  for (const option of options.match(/[^\s,]+/g) ?? []) {
    const [, kind, above, below] = /^(uid|gid)=(\d+):(\d+)$/.exec(option) ?? [];
    if (!kind || Math.max(Number(above), Number(below)) > MAX_ID) return undefined;
    mappings[kind as keyof Mappings].pairs.push([Number(above), Number(below)]);
  }
  const fits = mappings.uid.pairs.length <= MAPFILEENTRIES && mappings.gid.pairs.length <= GMAPFILEENTRIES;
  return fits ? mappings : undefined;
}

/** This is umap_mapids. The superuser is mapped like anyone else. All else about the caller stays as it is. */
function mapCaller({ uid, gid }: Mappings, caller: FileCaller): FileCaller {
  const own = caller.process.credentials;
  const groups = own.groups.map((group) => gid.down(group));
  const credentials = { uid: uid.allDown(own.uid), gid: gid.allDown(own.gid), groups };
  const process = Object.create(caller.process, { credentials: { value: credentials } });
  const privileged = caller.assumed ? caller.privileged : isSuperuser(credentials);
  return Object.create(caller, { process: { value: process }, privileged: { value: privileged } });
}

/** Like umap_bypass, this finds the callers among the arguments of any operation, so a new one needs no line here. */
function umapOperations(mappings: Mappings): VnodeOperations<NullVnode, Vnode> {
  const { uid, gid } = mappings;
  const mapArgument = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    if ('privileged' in value) return mapCaller(mappings, value as FileCaller);
    return 'position' in value && 'caller' in value ? { ...value, caller: mapArgument(value.caller) } : value;
  };
  const bypass: typeof NULL_OPERATIONS = Object.fromEntries<never>(
    Object.entries(NULL_OPERATIONS).map(([name, operation]) => [
      name,
      ((...args: unknown[]) => operation(...args.map(mapArgument))) as never,
    ]),
  ) as never;
  return {
    ...bypass,
    getattr: (vnode, caller) =>
      andThen<Attributes | Errno, Attributes | Errno>(bypass.getattr(vnode, caller), (found) =>
        typeof found === 'string'
          ? found
          : { ...copyAttributes(found), uid: uid.up(found.uid), gid: gid.up(found.gid) },
      ),
    setattr(vnode, changes, caller) {
      const down = (mapping: IdMapping, id?: number): number | undefined => (id === undefined ? id : mapping.down(id));
      return bypass.setattr(vnode, { ...changes, uid: down(uid, changes.uid), gid: down(gid, changes.gid) }, caller);
    },
  };
}

class UmapMount extends NullMount {
  private readonly mapBytes = UMAP_MOUNT_WORDS * this.fs.host.machine.profile.wordBytes;
  private readonly mapAddress = this.memory.allocateNoWait(this.mapBytes);

  constructor(fs: FileSystem, lowerRoot: Vnode, mappings: Mappings) {
    super(fs, lowerRoot, umapOperations(mappings), fs.host.structures.umapfs);
  }

  override unmount(): void {
    this.memory.free(this.mapAddress, this.mapBytes);
    super.unmount();
  }
}

/** The new path is the directory to show. Each option, such as `uid=100:5`, gives an id above and its id below. */
export const umapKind: MountKind = function* (context, { newPath, size, values, options }) {
  const mappings = parseMappings(options);
  if (!newPath || size !== 0 || values.length > 0 || !mappings) return 'EINVAL';
  const lower = yield* findDirectory(context, newPath);
  return typeof lower === 'string' ? lower : () => new UmapMount(context.host.fs, lower.vnode, mappings);
};
