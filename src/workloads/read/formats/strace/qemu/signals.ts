// The deliveries in a log of qemu. Their lines have no pid, and nothing says so if the process then dies.

import { quote } from '../../../../../base/input-error.ts';
import { dispositionOf, SIG, SIG_DFL } from '../../../../../kernel/common/signals.ts';
import { signalOfName, signalOfNumber, standIn } from '../../../../order/linux-signals.ts';
import type { TracedCall } from '../../../../order/traced-call.ts';
import type { Diagnostics } from '../../../../trace/diagnostics.ts';
import { isExec, type QemuSignal } from './entries.ts';
import type { QemuProcess, QemuProcesses } from './process-table.ts';

/** What a SIGCHLD tells of, by its code. A child that dumped core was killed. */
const CHANGES = [undefined, 'exited', 'killed', 'killed', 'stopped', 'stopped', 'continued'] as const;
const FAULTS: readonly number[] = [SIG.SEGV, SIG.BUS, SIG.ILL, SIG.FPE, SIG.TRAP];

const fieldIn = (info: string, name: string): string | undefined =>
  new RegExp(`si_${name} ?= ?(-?\\w+)`).exec(info)?.[1];

/** qemu delivers a signal between two calls. A process that has made an exec and said no more is no longer qemu's. */
function canTake({ call, thread }: QemuProcess, at: number): boolean {
  if (thread.ended) return false;
  return !call || call.isThreaded || (call.result ? call.result.at < at : !isExec(call) && !call.next);
}

/** A process is likely to have taken a signal if its call was broken into, or if it then returns from a handler or ends. */
function likelihoodOf({ call }: QemuProcess): number {
  const wasInterrupted = call?.result?.errno === 'EINTR' || call?.result?.errno === 'ERESTARTSYS';
  return 2 * Number(wasInterrupted) + Number(!call?.next || call.next.name.endsWith('sigreturn'));
}

export function deliver(
  { name, info, at, line }: QemuSignal,
  processes: QemuProcesses,
  diagnostics: Diagnostics,
): void {
  const signal = signalOfName(name);
  if (!(signal > 0)) diagnostics.rejectFile(`cannot find a signal in ${quote(`--- ${name}`)}`, line);
  const [code = '', pid, status] = ['code', 'pid', 'status'].map((field) => fieldIn(info, field));
  const isFault = FAULTS.includes(signal) && pid === undefined;
  const sender = processes.withPid(Number(pid));
  const childChange = signal === SIG.CHLD ? CHANGES[Number(code)] : undefined;
  if (childChange === 'exited') processes.end(Number(pid), line, Number(status) || 0);
  if (childChange === 'killed') processes.end(Number(pid), line, 0, signalOfNumber(Number(status)) || SIG.KILL);

  const target = sender?.targets.get(signal);
  const addressee = childChange ? sender?.parent : target === undefined ? sender : processes.withPid(target);
  const candidates =
    addressee && !addressee.thread.ended && (addressee.threads === 1 || canTake(addressee, at))
      ? [addressee]
      : processes.recent.filter((each) => canTake(each, at));
  const [process] = candidates.sort((a, b) => likelihoodOf(b) - likelihoodOf(a));
  if (!process) {
    diagnostics.warnOrReject('skipped a signal that no process can have taken', name, line);
    return;
  }
  if (candidates.length > 1)
    diagnostics.warn('the log does not say which process took a signal, so that is assumed', name, line);

  const isTimer = signal === SIG.ALRM && code === 'SI_KERNEL' && process.hasTimer;
  const origin = Number(pid) > 0 ? Number(pid) : isTimer ? 'kernel' : 'outside';
  const delivery: TracedCall = {
    op: 'deliver',
    signal,
    isFault,
    childChange,
    sender: origin,
    isToThread: code === 'SI_TKILL',
  };
  const isLast = process.call !== undefined && !process.call.next;
  if (isLast && dispositionOf(standIn(signal), SIG_DFL) === 'kill') processes.kill(process, line, delivery);
  else processes.log.begin(process.thread, line, Number.NaN).record({ ...delivery, seeded: true });
}
