// Skims a numbered file for what could link it to the other files of a set from `strace -ff`.

import { InputError } from '../../base/input-error.ts';
import { SECOND } from '../../base/units.ts';
import type { PerProcessFile } from './formats/format.ts';
import { PrefixParser } from './formats/strace/prefix.ts';
import { chunksOfWholeLines } from './lines/read-lines.ts';

/** Linux has no pid from here up: PID_MAX_LIMIT. */
const PID_MAX = 2 ** 22;
/** A file that has no entry among so many lines is no log of strace's. */
const LINES_TO_FIRST_ENTRY = 50;

/** A call that may link files, with its name, or the sender of a signal. */
const TELLING_LINE =
  /(?:^|[ \]])(v?fork|clone[23]?|wait4|waitpid|getp?pid|gettid|set_tid_address|t?g?kill|unshare|setns|futex|exit(?:_group)?)\(.*|si_pid=\d+.*/gm;
const RESULT = / = (\d+)(?:<[^>]{0,64}>)?(?: \/\* (\d+) in strace's PID NS \*\/)?(?: <[\d.]+>)?\r?$/;
const NAMED_PID = /(?:si_pid=|kill\((?:\d+, )?)(\d+)(?: \/\* (\d+) in strace)?/;
const PRIVATE_FUTEX = /futex\((0x[\da-f]+), FUTEX_(WAIT)?\w*_PRIVATE/;
/** Only a log on standard error has these: a pid in brackets once there are several processes, and strace's notices. */
const FROM_STANDARD_ERROR = /^(?:\[pid +\d|(?:strace: )?Process \d+ attached)/m;

export class FileClues {
  /** Whether it can belong to a set: it is strace's, its lines have no pids, and its number can be its pid. */
  mayBeMember = false;
  isEmpty = true;
  /** Whether it begins with an exec, as the first file of a command does. */
  beginsWithExec = false;
  /** Whether it begins with an exec or with the loader, which is where a command's file begins under a filter. */
  beginsProgram = false;
  /** Whether it has any line but that for its end. */
  hasCalls = false;
  /** The call with which it ends its own thread, or its whole process. */
  exitCall: 'exit' | 'exit_group' | undefined = undefined;
  /** Whether it shows the end of its thread. */
  hasEnded = false;
  /** The pids that its forks returned, and those that its other calls and its signals name. */
  readonly children = new Set<number>();
  readonly named = new Set<number>();
  /** The pid that it gives as its own. In a pid namespace, that is not its number. */
  ownPid: number | undefined = undefined;
  makesNamespace = false;
  readonly privateFutexes = new Set<string>();
  waitsForThread = false;
  /** The times of its first and last lines, if it has a clock, and whether that has only whole seconds, or no date. */
  fromNs = Number.NaN;
  toNs = Number.NaN;
  hasWholeSeconds = false;
  hasTimeOfDay = false;

  constructor(readonly id: number) {}

  noteLine(line: string, name: string | undefined): void {
    const result = RESULT.exec(line.slice(-200));
    const pid = Number(result?.[2] ?? result?.[1]);
    if (name === 'futex') {
      const [, address, waits] = PRIVATE_FUTEX.exec(line) ?? [];
      if (address) this.privateFutexes.add(address);
      this.waitsForThread ||= waits !== undefined;
    } else if (name === 'exit' || name === 'exit_group') this.exitCall = name;
    else if (name === undefined || name.endsWith('kill')) {
      const named = NAMED_PID.exec(line);
      if (named) this.named.add(Number(named[2] ?? named[1]));
    } else if (name === 'gettid' || name === 'set_tid_address') this.ownPid ??= pid || undefined;
    else if (pid > 0) (/^(?:v?fork|clone)/.test(name) ? this.children : this.named).add(pid);
    this.makesNamespace ||= name === 'setns' || line.includes('CLONE_NEWPID');
  }
}

/** `clock` is shared by the files, so that their times count from one moment. */
async function skim(file: PerProcessFile, clues: FileClues, clock: PrefixParser): Promise<void> {
  const reject = (reason: string): never => {
    throw new InputError(reason);
  };
  let skipped = 0;
  for await (const chunk of chunksOfWholeLines(file.open(), reject)) {
    const text = chunk.toString('latin1');
    if (FROM_STANDARD_ERROR.test(text)) {
      clues.isEmpty = clues.mayBeMember = false;
      return;
    }
    for (const [line] of clues.mayBeMember ? [] : text.matchAll(/\S.*/g)) {
      clues.isEmpty = false;
      if (!PrefixParser.beginsEntry(line)) {
        if (++skipped > LINES_TO_FIRST_ENTRY) return;
        continue;
      }
      const alone = new PrefixParser();
      const { pid, body } = alone.read(line);
      if (pid !== undefined || file.id >= PID_MAX) return;
      clock.nextFile();
      clues.mayBeMember = true;
      clues.beginsWithExec = /^execve(?:at)?\(/.test(body);
      clues.beginsProgram = clues.beginsWithExec || body.includes('"/etc/ld.so.');
      clues.hasCalls = !body.startsWith('+++');
      clues.hasTimeOfDay = /^\s*\d\d:/.test(line);
      clues.hasWholeSeconds = alone.digits === 0;
      if (alone.hasClock && !alone.isKindGuessed) clues.fromNs = clock.read(line).timeNs;
      break;
    }
    if (!clues.mayBeMember) continue;
    for (const [line, name] of text.matchAll(TELLING_LINE)) clues.noteLine(line, name);
    const last = text.slice(text.lastIndexOf('\n', text.length - 2) + 1);
    if (!PrefixParser.beginsEntry(last)) continue;
    clues.hasEnded = /\+\+\+ |\bexit(?:_group)?\(/.test(last);
    if (!Number.isNaN(clues.fromNs))
      clues.toNs = clock.read(last).timeNs + Number(/ <(\d+\.\d+)>\s*$/.exec(last.slice(-40))?.[1] ?? 0) * SECOND;
  }
}

/** A file that cannot be read is linked as far as it was read. Its reader will report the fault. */
export async function findFileClues(file: PerProcessFile, clock: PrefixParser): Promise<FileClues> {
  const clues = new FileClues(file.id);
  try {
    await skim(file, clues, clock);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  return clues;
}
