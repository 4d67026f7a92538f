// Paths, taken apart once. All this only saves the host's time, and is no part of the model.

import { Name } from './name.ts';
import type { Vnode } from './vnode.ts';

/** Past this many, all paths are forgotten, so that a workload with ever new ones takes no more room. */
const MOST_PATHS = 1 << 14;

/** One name of a path. It is nearly always looked up in the same directory as the last time. */
class Component {
  private latest: Name | undefined = undefined;

  constructor(readonly text: string) {}

  nameIn(parent: Vnode): Name {
    if (this.latest?.parent !== parent) this.latest = new Name(parent, this.text);
    return this.latest;
  }
}

export interface ParsedPath {
  readonly absolute: boolean;
  /** Shared by all the paths that begin alike, so that these stay in the host's caches. */
  readonly directories: readonly Component[];
  /** The root's is `.`. */
  readonly last: Component;
  readonly endsWithSlash: boolean;
}

export class PathParser {
  private readonly splits = new Map<string, ParsedPath>();
  private readonly directories = new Map<string, Component[]>();

  parse(path: string): ParsedPath {
    return this.splits.get(path) ?? this.add(path);
  }

  private add(path: string): ParsedPath {
    if (this.splits.size === MOST_PATHS) {
      this.splits.clear();
      this.directories.clear();
    }
    const names = path.match(/[^/]+/g) ?? ['.'];
    const last = new Component(names.pop() as string);
    const way = names.join('/');
    const directories = this.directories.get(way) ?? names.map((name) => new Component(name));
    const split = { absolute: path.startsWith('/'), directories, last, endsWithSlash: path.endsWith('/') };
    this.directories.set(way, directories);
    this.splits.set(path, split);
    return split;
  }
}
