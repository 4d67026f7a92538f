// BSD's calls on pseudo-terminals. As with strace, they are only translated once a log has opened one. Both tools print
// the argument of a request as an address, so the kernel is given a stand-in, and its answer is not compared.

import { MAX_TERMINAL_TEXT_BYTES } from '../../../../../base/limits.ts';
import { modesNamed } from '../../../../../kernel/tty/termios.ts';
import { ANY_SUCCESS } from '../../../../trace/outcome.ts';
import type { BsdCall } from './call.ts';
import type { BsdStep } from './step.ts';

/** The multiplexer, or one of the old masters, whose slave has the same two last letters. */
const MASTER = /^\/dev\/(?:ptmx|pty([l-zL-T][\da-zA-Z]))$/;
const SLAVE = /^\/dev\/(?:pts\/\d+|tty[p-uP-T][\da-zA-Z])$/;
/** With these modes, whatever a log may read is there: each key can be read at once, and is echoed. */
const ASSUMED_MODES = modesNamed('ECHO', 'ECHOCTL', 'OPOST', 'ONLCR');

/** Each request with its number in ttycom.h's group `t`. */
const REQUESTS: readonly [name: string, number: number, step: BsdStep][] = [
  ['TIOCEXCL', 13, { op: 'tcexclusive', what: 'on' }],
  ['TIOCNXCL', 14, { op: 'tcexclusive', what: 'off' }],
  ['TIOCFLUSH', 16, { op: 'tcflush', what: 'input' }],
  ['TIOCGETA', 19, { op: 'tcgetattr' }],
  ['TIOCSETA', 20, { op: 'tcsetattr', what: 'now', flags: ASSUMED_MODES }],
  ['TIOCSETAW', 21, { op: 'tcsetattr', what: 'drain', flags: ASSUMED_MODES }],
  ['TIOCSETAF', 22, { op: 'tcsetattr', what: 'flush', flags: ASSUMED_MODES }],
  ['TIOCDRAIN', 94, { op: 'tcdrain' }],
  ['TIOCSCTTY', 97, { op: 'setctty' }],
  ['TIOCSWINSZ', 103, { op: 'setwinsize', values: [0, 0] }],
  ['TIOCGWINSZ', 104, { op: 'getwinsize' }],
  ['TIOCSTART', 110, { op: 'tcflow', what: 'oon' }],
  ['TIOCSTOP', 111, { op: 'tcflow', what: 'ooff' }],
  ['TIOCPKT', 112, { op: 'tcpacket', what: 'on' }],
  ['TIOCNOTTY', 113, { op: 'clearctty' }],
  ['TIOCSTI', 114, { op: 'tcinput', text: 'x' }],
  ['TIOCOUTQ', 115, { op: 'tcqueued', what: 'output' }],
  ['TIOCSPGRP', 118, { op: 'tcsetpgrp', target: 0 }],
  ['TIOCGPGRP', 119, { op: 'tcgetpgrp' }],
];
const TERMINAL_GROUP = 't'.charCodeAt(0) << 8;

function requestOf(call: BsdCall): BsdStep | undefined {
  const [named, code] = [call.constant(1, {}), call.int(1) & 0xffff];
  return REQUESTS.find(([name, number]) => name === named || code === (TERMINAL_GROUP | number))?.[2];
}

export class BsdTerminalTranslator {
  hasPty = false;

  /** Adds to a call's translation what a terminal would need of it. `written` gives what the log shows of a write. */
  refine(call: BsdCall, step: BsdStep, written: () => string): BsdStep {
    const { op, path = '', newFds } = step;
    const [isMaster, unit] = (op === 'open' && MASTER.exec(path)) || [];
    if (newFds && (isMaster || call.name === 'posix_openpt')) {
      this.hasPty = true;
      return { ...step, opensMaster: true, isBsdMaster: true, slavePath: unit && `/dev/tty${unit}` };
    }
    if (!this.hasPty || !call.succeeded) return step;
    if (op === 'open' && SLAVE.test(path)) return { ...step, opensSlave: true };
    if (op === 'write')
      return { ...step, terminalText: written().slice(0, Math.min(call.value, MAX_TERMINAL_TEXT_BYTES)) };
    const request = call.name === 'ioctl' ? requestOf(call) : undefined;
    return request ? { ...request, fd: call.int(0), result: ANY_SUCCESS, isTerminalRequest: true } : step;
  }
}
