import type { Machine } from '../../machine/machine.ts';
import type { Cpu } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';
import type { Vm } from '../vm/vm.ts';

/** What the file system needs from the rest of the kernel. */
export interface FsHost {
  readonly machine: Machine;
  readonly cpu: Cpu;
  readonly structures: Structures;
  /** The buffer cache competes with pages for frames, and mapped files are VM objects. */
  readonly vm: Pick<Vm, 'pageSize' | 'pages' | 'pageout' | 'objects' | 'swap'>;
}
