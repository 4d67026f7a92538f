import type { Blocking } from './common/sleep.ts';
import { type AnySyscall, type ArgumentValues, arg, optional } from './common/syscall.ts';
import { descriptorCalls } from './descriptor/calls.ts';
import { eventCalls } from './event/calls.ts';
import { extentCalls } from './extent/calls.ts';
import { attributeCalls } from './fs/attributes.ts';
import { changeCalls } from './fs/changes.ts';
import { directoryCalls } from './fs/directories.ts';
import { lockCalls } from './fs/lock-calls.ts';
import { openCalls } from './fs/open.ts';
import { treeCalls } from './fs/tree.ts';
import { unmountCalls } from './fs/unmount.ts';
import { futexCalls } from './futex/calls.ts';
import { deviceCalls, transferCalls } from './io/calls.ts';
import { selectCalls } from './io/select.ts';
import { networkInputs } from './ipc/arrivals.ts';
import { socketCalls } from './ipc/calls.ts';
import { fifoCalls } from './ipc/fifo.ts';
import { messageCalls } from './ipc/messages.ts';
import { optionCalls } from './ipc/options.ts';
import { spliceCalls } from './ipc/splice.ts';
import { accountingCalls } from './lifecycle/accounting.ts';
import { execCalls } from './lifecycle/exec.ts';
import { scriptCalls } from './lifecycle/executable.ts';
import { exitCalls } from './lifecycle/exit.ts';
import { forkCalls } from './lifecycle/fork.ts';
import { ptraceCalls } from './lifecycle/ptrace.ts';
import { mountCalls } from './mount.ts';
import { processCalls } from './proc/calls.ts';
import { groupCalls } from './proc/groups.ts';
import { idCalls } from './proc/ids.ts';
import { pidfdCalls } from './proc/pidfd.ts';
import { profileCalls } from './proc/profile.ts';
import { shutdownCalls } from './shutdown.ts';
import { compatibilityCalls, signalCalls } from './signal/calls.ts';
import { clockCalls } from './signal/clock.ts';
import { killCalls } from './signal/post.ts';
import { realTimeCalls } from './signal/real-time.ts';
import { signalFileCalls } from './signal/signalfd.ts';
import { timerCalls } from './signal/timers.ts';
import { type CallContext, kernelCall } from './subsystems.ts';
import { systemCalls } from './system/calls.ts';
import { terminalCalls, terminalInputs } from './tty/calls.ts';
import { ptyCalls } from './tty/pty-calls.ts';
import { quotaCalls } from './ufs/quota-calls.ts';
import { memoryCalls } from './vm/calls.ts';

/** The system-call table. A new call goes in one of these groups, or in a new group that is added here. */
export const SYSCALLS = {
  ...forkCalls,
  ...execCalls,
  ...scriptCalls,
  ...exitCalls,
  ...ptraceCalls,
  ...groupCalls,
  ...processCalls,
  ...idCalls,
  ...profileCalls,
  ...accountingCalls,
  ...timerCalls,
  ...clockCalls,
  ...signalCalls,
  ...killCalls,
  ...realTimeCalls,
  ...signalFileCalls,
  ...pidfdCalls,
  ...compatibilityCalls,
  ...descriptorCalls,
  ...transferCalls,
  ...selectCalls,
  ...eventCalls,
  ...openCalls,
  ...lockCalls,
  ...attributeCalls,
  ...treeCalls,
  ...mountCalls,
  ...unmountCalls,
  ...changeCalls,
  ...directoryCalls,
  ...quotaCalls,
  ...socketCalls,
  ...fifoCalls,
  ...optionCalls,
  ...messageCalls,
  ...spliceCalls,
  ...terminalCalls,
  ...ptyCalls,
  ...deviceCalls,
  ...shutdownCalls,
  ...systemCalls,
  ...extentCalls,
  ...memoryCalls,
  ...futexCalls,
  /** A call that this kernel does not implement, named by `what`. It only takes time. */
  other: kernelCall({ what: optional(arg.text, '') }, () => 0),
} satisfies Record<string, AnySyscall<CallContext>>;

/** Functions that schedule input from the network or from a terminal. They are declared like system calls. */
export const DEVICE_INPUTS = { ...networkInputs, ...terminalInputs } satisfies Record<string, AnySyscall<CallContext>>;

export type SyscallName = keyof typeof SYSCALLS;

/** The values that a call receives, such as `ArgumentsOf<'read'>`. */
export type ArgumentsOf<Name extends SyscallName> = ArgumentValues<(typeof SYSCALLS)[Name]['args']>;

/** What a call returns to its program, errors included, such as `ResultOf<'stat'>`. */
export type ResultOf<Name extends SyscallName> = Finished<ReturnType<(typeof SYSCALLS)[Name]['run']>>;
type Finished<Returned> = Returned extends Blocking<infer Value> ? Value : Returned;
