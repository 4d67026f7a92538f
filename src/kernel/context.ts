import { syscallDefiner } from './common/syscall.ts';
import type { MetadataAccess } from './fs/metadata.ts';
import type { Device } from './fs/vnode.ts';
import type { Process, Thread } from './proc/process.ts';
import { sendSigio } from './signal/post.ts';
import type { Subsystems } from './subsystems.ts';

/**
 * The first argument of every system call: who is calling, and the kernel that it calls. Each subsystem declares the
 * part that its own calls need, such as `FsContext`, and syscalls.ts checks that this class has all of those parts.
 */
export class CallContext {
  readonly process: Process;

  /** `metadata` is how the call reads and writes names and inodes. */
  constructor(
    readonly host: Subsystems,
    readonly thread: Thread,
    readonly metadata: MetadataAccess = host.metadata,
  ) {
    this.process = thread.process;
  }

  get privileged(): boolean {
    return this.process.credentials.uid.effective === 0;
  }

  get controllingTerminal(): Device | undefined {
    return this.process.group.session.terminal;
  }

  sigioSender(owner: number): () => void {
    const { host } = this;
    const { namespace } = this.process;
    return () => sendSigio(host, namespace, owner);
  }
}

export const kernelCall = syscallDefiner<CallContext>();
