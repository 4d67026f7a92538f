import type { Mount } from '../fs/vnode.ts';
import type { Volume } from '../fs/volume.ts';
import type { NfsOptions } from './options.ts';

/** The server of a run and its mounts, as the measured kernel sees them. kernel/nfs-site.ts has the implementation. */
export interface NfsService {
  /** The options that the server was started with. */
  readonly options: NfsOptions;
  /** Whether a call waits for a server that will never answer. */
  readonly isHung: boolean;
  /** Makes a new client of an export. The first mount of a name in a namespace makes the export, with this shape. */
  mount(options: NfsOptions, shape: Volume, namespace?: object, name?: string): Mount;
  /** If the server is down for good or unreachable, fails every call that waits for it, to allow a shutdown. */
  abandonDeadServer(isUnreachable?: boolean): void;
  /** Is called when everything is unmounted. `leaks` then describes what the server still holds. */
  shutDown(): void;
  readonly leaks: readonly string[];
}
