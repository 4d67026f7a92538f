// Puts a replay back on course after a difference, excused or not. The steps here make the kernel's state what the
// recorded result implies, so that one difference does not cause more, and every policy goes on to do the same work.
// They are assumed steps, which take no time.

import { SIG_DFL, SIG_IGN, sigmask } from '../../kernel/common/signals.ts';
import type { Result } from '../../kernel/common/syscall.ts';
import { O_CLOEXEC } from '../../kernel/descriptor/file.ts';
import type { FileStatus } from '../../kernel/fs/attributes.ts';
import { O_CREAT, O_NOFOLLOW, O_TRUNC } from '../../kernel/fs/open.ts';
import { commandOf } from '../../kernel/lifecycle/exec.ts';
import { DOUBT } from '../../workloads/trace/doubts.ts';
import { ELSEWHERE, pathEvidence } from '../../workloads/trace/path-evidence.ts';
import { errorOf, SOME_HANDLER, type Step, type StepSpec, specOf, stepFrom } from '../../workloads/trace/step.ts';
import { isFailure, returnsDescriptors, wordsOf } from './compare.ts';
import { type Difference, isCutAtLimit, isImpossible, ranOutOfRoom } from './excuses.ts';

/** Code that has a thread take steps. It yields each step, and is given that step's result. */
export type Script<Value = void> = Generator<Step, Value, Result>;

/** A descriptor that no program uses, in which a working directory can be kept for a moment. */
const SPARE_FD = 2 ** 24;
/** A gap of closed descriptors below a recorded one is only filled if that is lower than this. */
const MAX_GAP = 4096;

const ON_PATHS =
  /^(?:open|stat|access|readlink|exec|chdir|mkdir|mkfifo|rmdir|unlink|rename|link|symlink|truncate|chmod|chown|chflags|utimes|statfs|chroot|u?mount)$/;
const ONLY_LOOKS = /^(?:stat|statfs|access|readlink)$/;
/** These calls can simply be made again with the superuser's rights, if the kernel refused them. */
const REPEATABLE =
  /^(?:dup2|ftruncate|fch(?:mod|own|flags)|futimes|set(?:res)?[ug]id|setrlimit|setpriority|kill|bind|quotao(?:n|ff)|setquota|setgrace)$/;

const assumed = (spec: StepSpec): Step => stepFrom({ ...spec, result: undefined, assumed: true });

function* statusOf(spec: StepSpec): Script<FileStatus | undefined> {
  const result = yield assumed(spec);
  return typeof result === 'string' ? undefined : (result as FileStatus);
}

const lstat = (path: string | undefined): Script<FileStatus | undefined> =>
  statusOf({ op: 'stat', path, flags: O_NOFOLLOW });

function* offsetOf(fd: number | undefined): Script<number | undefined> {
  const offset = yield assumed({ op: 'lseek', fd, what: 'current', values: [0] });
  return typeof offset === 'number' ? offset : undefined;
}

/** Repairs one call. `prepare` comes before the call, and `run` after it if its result differed. */
export class Repair {
  /** Whether it has had to change anything. */
  changedState = false;
  /** What the call would overwrite or remove, if it is one that failed in the recording. */
  private status: FileStatus | undefined = undefined;
  private offset: number | undefined = undefined;
  private savedDirectory = false;

  /** `spareName` gives a name that has not been used before. */
  constructor(
    private readonly step: Step,
    private readonly spareName: () => string,
  ) {}

  /** A call that failed in the recording may succeed in the kernel, so this saves what is needed to undo it. */
  *prepare(): Script {
    const { op, args } = this.step;
    const { path, fd, flags = 0 } = args;
    const error = errorOf(this.step);
    if (!error || error === 'EAGAIN') return;
    if (op === 'unlink' || op === 'rmdir' || op === 'rename') this.status = yield* lstat(args.newPath ?? path);
    else if (op === 'truncate' || op === 'chmod' || (op === 'open' && flags & (O_CREAT | O_TRUNC)))
      this.status = yield* statusOf({ op: 'stat', path });
    else if (op === 'read' || op === 'write' || op === 'lseek' || op === 'ftruncate' || op === 'fchmod') {
      this.status = yield* statusOf({ op: 'fstat', fd });
      this.offset = yield* offsetOf(fd);
    } else if (op === 'chdir' && (yield* statusOf({ op: 'stat', path })))
      this.savedDirectory = (yield assumed({ op: 'open', path: '.', to: SPARE_FD })) === SPARE_FD;
  }

  /** `result` is what the kernel gave. `difference` is undefined if that was as recorded. */
  *run(difference: Difference | undefined, result: Result): Script {
    if (difference) yield* this.repair(difference, result);
    if (this.savedDirectory) yield assumed({ op: 'close', fd: SPARE_FD });
  }

  /** Makes the kernel do with a signal what the recording did. `computed` is what its action would do, unblocked. */
  *forceDisposition(recorded: string, computed: string, target: number): Script {
    const { signal } = this.step.args;
    const action = recorded === 'caught' ? SOME_HANDLER : recorded === 'ignored' ? SIG_IGN : SIG_DFL;
    if (computed !== recorded) yield* this.change({ op: 'sigaction', signal, action, flags: 0 });
    if (recorded === 'ignored') return;
    yield* this.change({ op: 'sigprocmask', what: 'unblock', mask: sigmask(signal ?? 0) });
    yield* this.change({ op: 'tkill', target, signal });
  }

  private *change(spec: StepSpec): Script<Result> {
    this.changedState = true;
    return yield assumed(spec);
  }

  private *repair(difference: Difference, result: Result): Script {
    const { step, recorded, computed } = difference;
    const { op, args } = step;
    const [wasDone, isDone] = [!isFailure(recorded), !isFailure(computed)];
    const isRace = (step.doubts & DOUBT.RACE) !== 0;
    let latest = result;
    if (isDone && !wasDone) yield* this.undo(result);
    if (computed === 'EBADF' && wasDone && op !== 'close' && args.fd !== undefined && args.fd >= 0) {
      if ((yield assumed({ op: 'fcntl', what: 'getfd', fd: args.fd })) === 'EBADF')
        yield* this.change({ op: 'open', to: args.fd });
    }
    // A lack of room is an outcome of the run, and a call that lost a race saw a state that has passed.
    if (ON_PATHS.test(op) && args.path && !ranOutOfRoom(difference)) {
      const hasEffect = wasDone && !ONLY_LOOKS.test(op);
      if (!(wasDone && isDone) && (hasEffect || !isRace)) yield* this.establishNames();
      if (hasEffect && !isDone) latest = yield* this.repeatOnPaths();
    } else if (wasDone && !isDone && REPEATABLE.test(op)) yield* this.change(specOf(step));
    if (!wasDone || isImpossible(difference)) return;
    if (isCutAtLimit(difference)) yield* this.change({ ...specOf(step), size: Number(recorded) });
    if (returnsDescriptors(step)) yield* this.renumber(wordsOf(recorded).map(Number), latest);
    else if (op === 'recvmsg')
      yield* this.renumber(wordsOf(recorded).slice(1).map(Number), Array.isArray(result) ? result.slice(1) : []);
    else if (op === 'stat' || op === 'fstat') {
      if (!isRace) yield* this.matchStatus(wordsOf(recorded));
    } else if (isDone && /^(?:read|write|lseek)$/.test(op))
      yield* this.matchOffset(Number(recorded), Number(computed), isRace);
  }

  /** Takes back a call that succeeded in the kernel, and failed in the recording. */
  private *undo(result: Result): Script {
    const { step, status, offset } = this;
    const { op, args } = step;
    const { path, newPath, fd, flags = 0 } = args;
    if (returnsDescriptors(step) || (op === 'dup2' && args.to !== fd))
      for (const each of [result as number | number[]].flat()) yield* this.change({ op: 'close', fd: each });
    if (op === 'mkdir') yield* this.change({ op: 'rmdir', path });
    else if (op === 'mkfifo') yield* this.change({ op: 'unlink', path });
    else if (op === 'link' || op === 'symlink') yield* this.change({ op: 'unlink', path: newPath });
    else if (op === 'open' && flags & O_CREAT && !status) yield* this.change({ op: 'unlink', path });
    else if (op === 'rename') yield* this.change({ op: 'rename', path: newPath, newPath: path });
    else if (this.savedDirectory) yield* this.change({ op: 'fchdir', fd: SPARE_FD });
    if (!status) return;
    const { kind, size, mode } = status;
    if (op === 'chmod' || op === 'fchmod') yield* this.change({ op, path, fd, mode });
    else if (op === 'truncate' || op === 'open') yield* this.change({ op: 'truncate', path, size });
    else if (offset !== undefined) {
      yield* this.change({ op: 'lseek', fd, what: 'set', values: [offset] });
      if (kind === 'file') yield* this.change({ op: 'ftruncate', fd, size });
    } else if (path && kind === 'directory') yield* this.change({ op: 'mkdir', path: newPath ?? path, mode });
    else if (path) {
      const linkTarget = '?'.repeat(kind === 'symlink' ? size : 0);
      yield* this.change({ op: 'exists', path: newPath ?? path, what: kind, size, mode, newPath: linkTarget });
    }
  }

  /** Makes the call's names exist, or not exist, as its recorded result shows that they did before it. */
  private *establishNames(): Script {
    const { step } = this;
    const showsDirectory = step.result?.startsWith('directory');
    for (const { path, existed, follows, isDirectory } of pathEvidence(specOf(step))) {
      if (existed || !errorOf(step)) yield* this.makeParents(path);
      const status = existed === undefined ? undefined : yield* lstat(path);
      if (existed && !status)
        yield* this.change({ op: 'exists', path, what: isDirectory || showsDirectory ? 'directory' : 'file' });
      else if (!existed && status && !(follows && status.kind === 'symlink')) yield* this.remove(path);
    }
  }

  private *makeParents(path: string): Script {
    for (const { index } of path.matchAll(/(?<=[^/])\/(?=\/*[^/])/g)) {
      const parent = path.slice(0, index);
      if ((yield* statusOf({ op: 'stat', path: `${parent}/.` })) !== undefined) continue;
      yield* this.remove(parent);
      yield* this.change({ op: 'exists', path: parent, what: 'directory' });
    }
  }

  /** A rename removes a name whatever it stands for, even a directory that is not empty. */
  private *remove(path: string | undefined): Script {
    yield* this.change({ op: 'rename', path, newPath: `${ELSEWHERE}/${this.spareName()}` });
  }

  /** Makes a call again that the kernel refused, now that its names are as the recording shows them. */
  private *repeatOnPaths(): Script<Result> {
    const spec = specOf(this.step);
    const { op, path = '', newPath } = spec;
    if (op === 'unlink' || op === 'rmdir') {
      yield* this.remove(path);
      return 0;
    }
    if (op === 'rename' && (yield* lstat(newPath))) yield* this.remove(newPath);
    const result = yield* this.change(spec);
    // The process must go on as a new program, even if the kernel cannot run that file.
    return op === 'exec' && isFailure(String(result))
      ? yield* this.change({ op, path: `${ELSEWHERE}/${commandOf(path)}` })
      : result;
  }

  /** Moves the descriptors that the kernel gave, if it gave any, to the recorded numbers. */
  private *renumber(wanted: readonly number[], result: Result): Script {
    if (!wanted.every((fd) => fd >= 0)) return;
    const { flags = 0, to = -1 } = this.step.args;
    const given = typeof result === 'string' ? [] : [result as number | number[]].flat();
    const moves = wanted.map((fd, index) => ({ from: given[index] as number | undefined, to: fd }));
    // If the first must go where the second is, the second goes first.
    for (const move of wanted[0] === given[1] ? moves.reverse() : moves) {
      if (move.from === move.to) continue;
      if (move.from === undefined) yield* this.change({ op: 'open', to: move.to, flags: flags & O_CLOEXEC });
      else {
        yield* this.change({ op: 'dup2', fd: move.from, to: move.to, flags: flags & O_CLOEXEC });
        yield* this.change({ op: 'close', fd: move.from });
      }
    }
    // The numbers that the call passed over must have been in use.
    const highest = Math.max(...wanted);
    for (let fd = Math.max(0, to); fd < highest && highest < MAX_GAP; fd++) {
      if ((yield assumed({ op: 'fcntl', what: 'getfd', fd })) === 'EBADF') yield* this.change({ op: 'open', to: fd });
    }
  }

  /** Gives a file the size and the mode that a stat showed. */
  private *matchStatus([kind, sizeText, , modeText]: readonly string[]): Script {
    const { op, args } = this.step;
    const { path, fd } = args;
    const status = yield* statusOf(specOf(this.step));
    const [size, mode] = [Number(sizeText), Number.parseInt(modeText, 8)];
    if (status?.kind !== kind) return;
    if (kind === 'file' && size >= 0 && size !== status.size)
      yield* this.change(op === 'stat' ? { op: 'truncate', path, size } : { op: 'ftruncate', fd, size });
    if (kind !== 'symlink' && mode >= 0 && mode !== status.mode)
      yield* this.change({ op: op === 'stat' ? 'chmod' : 'fchmod', path, fd, mode });
  }

  /** Moves a file's offset to where the recorded call left it, and its end to where that call shows it to be. */
  private *matchOffset(recorded: number, computed: number, isRace: boolean): Script {
    const { op, args } = this.step;
    const { fd, offset: explicit } = args;
    const current = yield* offsetOf(fd);
    const status = yield* statusOf({ op: 'fstat', fd });
    if (current === undefined || status?.kind !== 'file' || !(recorded >= 0)) return;
    const start = op === 'lseek' ? 0 : (explicit ?? current - computed);
    if (explicit === undefined) yield* this.change({ op: 'lseek', fd, what: 'set', values: [start + recorded] });
    const showsEnd = op === 'lseek' ? args.what === 'end' : op === 'read' || start + computed === status.size;
    if (showsEnd && !isRace)
      yield* this.change({ op: 'ftruncate', fd, size: start + recorded - (args.values?.[0] ?? 0) });
  }
}
