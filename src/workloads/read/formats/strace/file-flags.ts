import { SF_APPEND, SF_IMMUTABLE, UF_NODUMP } from '../../../../kernel/fs/flags.ts';
import type { TracedCall } from '../../../order/traced-call.ts';
import { DOUBT } from '../../../trace/doubts.ts';
import type { ParsedCall } from './syntax.ts';
import { withResult } from './translation.ts';

/** Translates the ioctl with which chattr sets a file's flags. Only the superuser may make a file immutable on Linux. */
export function setFileFlags(call: ParsedCall): TracedCall {
  const flags = call.flags({ FS_IMMUTABLE_FL: SF_IMMUTABLE, FS_APPEND_FL: SF_APPEND, FS_NODUMP_FL: UF_NODUMP });
  return withResult(call, { op: 'fchflags', fd: call.number(0), flags, doubts: DOUBT.PRIVILEGE });
}
