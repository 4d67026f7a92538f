// The system calls for terminals, and the input that their users type. In 4.4BSD most of them are requests of ioctl.

import { Ipl } from '../../machine/interrupts.ts';
import { arg, optional } from '../common/syscall.ts';
import { createAtPath, newFile } from '../fs/tree.ts';
import { TARGET_ARGS } from '../proc/host.ts';
import { defineChange, defineOnTerminal, terminalCall } from './define.ts';
import { PtyMaster } from './pty.ts';
import { Terminal } from './terminal.ts';
import { SPECIAL_CHARACTERS, TERMINAL_MODES } from './termios.ts';
import { PACKET } from './tty.ts';
import { receiveInput, USER_INPUTS } from './typing.ts';

const MAX_VMIN = 255;
const MAX_WINDOW = 0xffff;

export const terminalCalls = {
  /** Creates the special file of a new terminal, which is the only kind of device that has one. */
  mknod: terminalCall({ path: arg.text, mode: optional(arg.mode) }, (context, { path, mode }) => {
    if (!context.privileged) return 'EPERM';
    return createAtPath(context, path, newFile(context, 'terminal', mode), { device: new Terminal(context.host) });
  }),

  /** This is the TIOCSCTTY ioctl: the leader of a session that has no terminal takes one that has no session. */
  setctty: defineOnTerminal({}, ({ process }, { terminal }) => {
    const { session } = process.group;
    const eitherIsTaken = session.terminal !== terminal && (session.terminal || terminal.session);
    if (session.id !== process.pid || eitherIsTaken) return 'EPERM';
    session.terminal = terminal;
    terminal.leader = process;
    terminal.foreground = process.group;
    terminal.wake();
    return 0;
  }),

  /** This is TIOCNOTTY: a process other than the session's leader gives up its controlling terminal. */
  clearctty: defineOnTerminal({}, ({ process }, { terminal }) => {
    if (!terminal.controls(process)) return 'ENOTTY';
    if (terminal.leader === process) return 'EINVAL';
    process.leftTerminalOf = terminal.session;
    return 0;
  }),

  tcgetpgrp: defineOnTerminal({}, ({ process }, { terminal, isMaster }) =>
    isMaster || terminal.controls(process) ? (terminal.foreground?.id ?? 0) : 'ENOTTY',
  ),

  tcsetpgrp: defineChange(TARGET_ARGS, (terminal, { target }, { process }) => {
    if (!terminal.controls(process)) return 'ENOTTY';
    const group = process.namespace.findGroup(target, process);
    if (!group || group.session !== terminal.session) return 'EPERM';
    terminal.foreground = group;
    return 0;
  }),

  /** Returns the modes. isatty is built on this. */
  tcgetattr: defineOnTerminal({}, (_, { terminal }) => terminal.discipline.termios.modes),

  /** Sets the modes. Any of VMIN (`count`), VTIME, the special characters and the speed that is left out is kept. */
  tcsetattr: defineChange(
    {
      flags: optional(arg.flags(TERMINAL_MODES)),
      what: optional(arg.oneOf(['now', 'drain', 'flush'])),
      count: optional(arg.unsigned),
      durationNs: optional(arg.duration),
      text: optional(arg.characters),
      baud: optional(arg.unsigned),
    },
    function* (terminal, { flags = 0, what = 'now', count, durationNs, text = '', baud }) {
      const { discipline } = terminal;
      const { termios } = discipline;
      if ((count ?? 0) > MAX_VMIN || text.length > SPECIAL_CHARACTERS.length) return 'EINVAL';
      const error = what !== 'now' && (yield* terminal.drain() ?? []);
      if (error) return error;
      if (what === 'flush') discipline.flushInput();
      const hadUsualFlow = termios.hasUsualFlowControl;
      termios.minimum = count ?? termios.minimum;
      termios.timeNs = durationNs ?? termios.timeNs;
      termios.setCharacters(text);
      discipline.setModes(flags);
      if (termios.hasUsualFlowControl !== hadUsualFlow)
        terminal.notePacket(hadUsualFlow ? PACKET.NOSTOP : PACKET.DOSTOP, PACKET.NOSTOP | PACKET.DOSTOP);
      if (baud) terminal.output.setSpeed(baud);
      else if (baud === 0) terminal.setCarrier(false);
      if (baud) terminal.wakeWriters();
      return 0;
    },
  ),

  tcdrain: defineChange({}, (terminal) => terminal.drain() ?? 0),

  tcflush: defineChange({ what: optional(arg.oneOf(['both', 'input', 'output'])) }, (terminal, { what }) => {
    if (what !== 'output') terminal.discipline.flushInput();
    if (what !== 'input') terminal.flushOutput();
    return 0;
  }),

  /** Stops or starts output, or sends the character that asks the other end to do so. */
  tcflow: defineChange({ what: arg.oneOf(['ooff', 'oon', 'ioff', 'ion']) }, (terminal, { what }) => {
    const { start, stop } = terminal.discipline.termios.characters;
    if (what === 'ooff') terminal.setOutputStopped(true);
    else if (what === 'oon') terminal.discipline.restartOutput();
    else terminal.sendControl(what === 'ioff' ? stop : start);
    return 0;
  }),

  /** These are FIONREAD and TIOCOUTQ: the characters that can be read, or that have yet to be sent. */
  tcqueued: defineOnTerminal({ what: arg.oneOf(['input', 'output']) }, (_, open, { what }) => {
    const { discipline, output } = open.terminal;
    if (what === 'output') return output.length;
    return open instanceof PtyMaster ? open.readable : discipline.input.readable(discipline.canonical);
  }),

  /** These are TIOCEXCL and TIOCNXCL. */
  tcexclusive: defineOnTerminal({ what: arg.oneOf(['on', 'off']) }, (_, { terminal, isHungUp }, { what }) => {
    if (isHungUp?.()) return 'ENOTTY';
    terminal.isExclusive = what === 'on';
    return 0;
  }),

  /** This is TIOCSTI: the text is taken in as if it had been typed. */
  tcinput: defineChange({ text: arg.characters }, (terminal, { text }, { privileged, process }) => {
    if (!privileged && !terminal.controls(process)) return 'EACCES';
    terminal.receive(text);
    return 0;
  }),

  getwinsize: defineOnTerminal({}, (_, { terminal }) => terminal.windowSize),

  /** The values are the rows and the columns, and may go on with the width and the height in pixels. */
  setwinsize: defineChange({ values: arg.integers }, (terminal, { values }) => {
    if (values.length > 4 || values.some((value) => value < 0 || value > MAX_WINDOW)) return 'EINVAL';
    terminal.setWindowSize(values);
    return 0;
  }),
};

export const terminalInputs = {
  /** After the duration, the user types the text, or `size` characters, or the special one that `what` names. */
  type: defineOnTerminal(
    {
      what: optional(arg.oneOf(USER_INPUTS)),
      size: optional(arg.unsigned, 0),
      durationNs: optional(arg.duration),
      text: optional(arg.characters),
    },
    ({ host }, { terminal }, { what = 'line', size, durationNs = 0, text }) => {
      // A pseudo-terminal's carrier is its master.
      if (terminal.isPseudo && /^(?:hangup|o(?:ff|n)line)$/.test(what)) return 'EINVAL';
      host.callouts.deviceInterrupt(Ipl.Terminal, () => receiveInput(terminal, what, size, text))(durationNs);
      return 0;
    },
  ),
};
