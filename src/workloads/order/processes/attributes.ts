// The user and group ids, resource limits and nice value of a process.

import { DOUBT } from '../../trace/doubts.ts';
import { ANY_SUCCESS } from '../../trace/outcome.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess, TracedProcesses } from './traced-process.ts';

const limitsIn = (result: string): number[] =>
  result.split(' ').map((word) => (word === 'unlimited' ? Number.POSITIVE_INFINITY : Number(word)));

/** A change of an attribute may need privileges, and whether the process had them is not in the log. */
function noteChange(node: CallNode, process: TracedProcess, attribute: string): void {
  node.addDoubts(DOUBT.PRIVILEGE);
  process.noteSet(attribute);
}

export function followAttribute(
  node: CallNode,
  { op, what, values, target, result }: TracedCall,
  process: TracedProcess,
  processes: TracedProcesses,
): void {
  switch (op) {
    case 'getuid':
    case 'geteuid':
    case 'getgid':
    case 'getegid': {
      const [kind, id] = [op.endsWith('uid') ? 'uid' : 'gid', Number(result)] as const;
      process.learnIfInherited(node, kind, { op: `setres${kind}`, values: [id, id, id] });
      break;
    }
    case 'setuid':
    case 'setgid':
    case 'setresuid':
    case 'setresgid':
      noteChange(node, process, values?.every((id) => id >= 0) ? op.slice(-3) : 'some ids');
      break;
    case 'getrlimit':
    case 'setrlimit':
      if (result !== undefined && result !== ANY_SUCCESS)
        process.learnIfInherited(node, `limit ${what}`, { op: 'setrlimit', what, values: limitsIn(result) });
      if (op === 'setrlimit') noteChange(node, process, `limit ${what}`);
      break;
    case 'getpriority':
    case 'setpriority': {
      const other = target ? processes.withPid(target) : process;
      if (!other) {
        node.leaveUnmodelled();
        break;
      }
      node.revise({ target: target && other.leader.id });
      other.order?.[op === 'getpriority' ? 'read' : 'write'](node);
      if (op === 'getpriority') other.learnIfInherited(node, 'nice', { op: 'setpriority', nice: Number(result) });
      else noteChange(node, other, 'nice');
    }
  }
}
