import { syscallDefiner } from '../common/syscall.ts';
import type { DescriptorTable } from '../descriptor/table.ts';
import type { FaultingProcess } from './fault.ts';
import type { Vm } from './vm.ts';

/** What a system call on memory is given. */
export interface VmContext {
  readonly host: { readonly vm: Vm };
  readonly process: FaultingProcess & { readonly files: DescriptorTable };
  readonly privileged: boolean;
}

export const vmCall = syscallDefiner<VmContext>();
