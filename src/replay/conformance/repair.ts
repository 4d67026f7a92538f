import type { Result } from '../../kernel/common/syscall.ts';
import type { Thread } from '../../kernel/proc/process.ts';
import { type Step, type StepSpec, stepFrom } from '../../workloads/trace/step.ts';

/** Descriptors are parked from here up while they are renumbered. */
const PARKING = 2 ** 24;
/** A gap wider than this below a descriptor is not filled. */
const MAX_GAP = 4096;

const givesDescriptors = ({ op, args }: Step): boolean =>
  /^(?:open|dup|pipe|socket|accept|socketpair)$/.test(op) || (op === 'fcntl' && args.what === 'dupfd');

/**
 * The steps that bring the descriptor table into line with the recording after a disagreement. Without them, one
 * descriptor that came by a way we do not model would put every later number wrong.
 */
export function repairs({ process: { files } }: Thread, step: Step, computed: Result): Step[] {
  const specs: StepSpec[] = [];
  const recorded = (step.result ?? '').split(' ').map(Number);
  const { fd: used = -1, to = 0 } = step.args;
  if (computed === 'EBADF' && used >= 0 && step.op !== 'close' && !files.get(used)) {
    specs.push({ op: 'open', to: used });
    if (step.op === 'dup2') specs.push({ op: 'open', to: step.args.to });
  }
  if (step.op === 'open' && typeof computed === 'number' && Number.isNaN(recorded[0])) files.close(computed);
  if (givesDescriptors(step) && step.result && recorded.every((fd) => fd >= 0)) {
    const given = typeof computed === 'string' ? [] : [computed as number | number[]].flat();
    const kept = given.map((fd) => files.get(fd));
    for (const [index, descriptor] of kept.entries())
      if (descriptor) files.install(PARKING + index, descriptor.file, false);
    for (const fd of given) files.close(fd);
    for (const [index, fd] of recorded.entries()) {
      const descriptor = kept[index];
      if (descriptor) files.install(fd, descriptor.file, descriptor.closeOnExec);
      else specs.push({ op: 'open', to: fd, flags: step.args.flags });
      files.close(PARKING + index);
    }
    const highest = Math.max(...recorded);
    for (let fd = Math.max(0, to); fd < highest && highest < MAX_GAP; fd++) {
      if (!files.get(fd) && !recorded.includes(fd)) specs.push({ op: 'open', to: fd });
    }
  }
  return specs.map((spec) => stepFrom({ ...spec, assumed: true }));
}
