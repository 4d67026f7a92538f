import { syscallDefiner } from '../common/syscall.ts';
import type { FileTable } from '../descriptor/file.ts';
import type { Extent } from '../extent/extent.ts';
import type { FsContext } from '../fs/context.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { ProcessContext } from '../proc/host.ts';
import type { SignalHost } from '../signal/host.ts';
import type { Vm } from '../vm/vm.ts';

/** What fork, exec and exit need. They copy, replace and free everything that a process owns. */
export interface LifecycleHost extends SignalHost {
  readonly vm: Vm;
  readonly fs: FileSystem;
  readonly fileTable: FileTable;
  /** The range of kernel addresses in which exec keeps its arguments. */
  readonly execMap: Extent;
}

export type LifecycleContext = ProcessContext<LifecycleHost>;
export const lifecycleCall = syscallDefiner<LifecycleContext & FsContext>();
