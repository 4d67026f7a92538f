import { syscallDefiner } from '../common/syscall.ts';
import type { DescriptorContext } from '../descriptor/calls.ts';
import type { FileSystem } from './file-system.ts';
import type { FsHost } from './host.ts';
import type { MetadataAccess } from './metadata.ts';
import type { PathCaller } from './path-walk.ts';
import type { Device } from './vnode.ts';

/** What a system call on files is given. */
export interface FsContext extends PathCaller, DescriptorContext {
  readonly host: FsHost & DescriptorContext['host'] & { readonly fs: FileSystem };
  readonly process: PathCaller['process'] & DescriptorContext['process'] & { umask: number };
  readonly metadata: MetadataAccess;
  readonly controllingTerminal: Device | undefined;
}

export const fsCall = syscallDefiner<FsContext>();
