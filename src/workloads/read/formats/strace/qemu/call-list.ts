// The entries of a log of qemu, and what its calls so far say about the pids in it.

import { CHILD_RETURN, makesProcess, makesThread, type QemuCall, type QemuEntry, type QemuResult } from './entries.ts';

/** While a process is in one of these calls, or after its exec, its own output may land in the log. */
const WRITES = /^(?:p?writev?|pwrite64|sendfile(?:64)?|splice|copy_file_range|execv\w*)$/;
/** A new child's pid is taken to be this close to the pid before it, where digits have run together. */
const NEARBY_PIDS = 1000;

export class CallList {
  readonly entries: QemuEntry[] = [];
  /** The latest call of each pid. */
  private readonly latest = new Map<number, QemuCall>();
  private readonly threaded = new Set<number>();
  private readonly writers = new Set<number>();
  /** For each fork, the entry for its child's return. The first `childrenSeen` have been given to children. */
  private readonly childReturns: QemuCall[] = [];
  /** The results that look like the pids of new children. */
  private readonly announced = new Set<number>();
  private childrenSeen = 0;
  private newestPid = 0;

  get mayHaveOutput(): boolean {
    return this.writers.size > 0;
  }

  private get expectsChild(): boolean {
    return this.childrenSeen < this.childReturns.length || this.threaded.size > 0;
  }

  private mayBeChild(pid: number): boolean {
    return this.expectsChild && Math.abs(pid - this.newestPid) < NEARBY_PIDS && pid > this.newestPid / 2;
  }

  addResult(line: number, text: string, errno: string | undefined): QemuResult {
    const [at, value, isAddress] = [this.entries.length, errno ? -1 : Number(text), !errno && text.startsWith('0x')];
    const result: QemuResult = { kind: 'result', at, line, value, errno, isAddress, remark: '', call: undefined };
    this.entries.push(result);
    if (this.mayBeChild(value)) this.announced.add(value);
    return result;
  }

  /** Returns the digits at the end of a run of them that are a pid, if any are. */
  pidAtEndOf(digits: string, isBeforeCall: boolean): string | undefined {
    const isPid = (text: string): boolean => text[0] !== '0' && text.length <= 10;
    const width = String(this.newestPid).length;
    const endings = [digits, ...[width, width - 1, width + 1].map((length) => digits.slice(-length))].filter(isPid);
    const known = endings.find((each) => this.latest.has(Number(each)) || this.announced.has(Number(each)));
    if (known || !isBeforeCall) return known;
    const child = endings.find((each) => this.mayBeChild(Number(each)));
    return child || (isPid(digits) && (this.expectsChild || !this.mayHaveOutput) ? digits : undefined);
  }

  add(pid: number, name: string, line: number): QemuCall {
    const call = this.push(pid, name, line);
    let previous = this.latest.get(pid);
    if (!previous || (previous.name === 'exit_group' && !previous.isThreaded)) {
      // Children may begin in another order than that of their forks, but all their returns are alike.
      previous = this.childrenSeen < this.childReturns.length ? this.childReturns[this.childrenSeen++] : undefined;
      this.newestPid = pid;
    }
    if (previous) previous.next = call;
    call.previous = previous;
    this.latest.set(pid, call);
    if (WRITES.test(name)) this.writers.add(pid);
    else if (!call.isThreaded) this.writers.delete(pid);
    if (makesProcess(call)) this.childReturns.push(this.push(0, CHILD_RETURN, line));
    return call;
  }

  setArguments(call: QemuCall, args: string[], isWhole: boolean): void {
    call.args = args;
    call.isTorn = !isWhole;
    if (!makesThread(call)) return;
    this.threaded.add(call.pid);
    // The call was taken for a fork until its flags were read.
    const childReturn = this.entries[call.at + 1];
    const index = this.childReturns.lastIndexOf(childReturn as QemuCall);
    if (index >= this.childrenSeen) this.childReturns.splice(index, 1);
  }

  /** Call this at the end. Newer versions of qemu write the id of the thread, where older ones write the pid. */
  findThreadIds(): void {
    const { entries } = this;
    const namesSpeaker = (call: QemuEntry): boolean => {
      const result = entries[call.at + 2];
      const speaker = result?.kind === 'result' ? this.latest.get(result.value) : undefined;
      return call.kind === 'call' && makesThread(call) && speaker !== undefined && speaker.pid > call.pid;
    };
    const hasOrphans = this.latest.size > this.childReturns.length + 1;
    if (this.threaded.size === 0 || !(hasOrphans || entries.some(namesSpeaker))) return;
    for (const entry of entries) if (entry.kind === 'call') entry.isThreaded = false;
  }

  /** Two values may have run together. Returns the first of them if that is a pid, and otherwise all the digits. */
  firstValueIn(digits: string): string {
    const first = digits.slice(0, String(this.newestPid).length);
    return this.latest.has(Number(first)) ? first : digits;
  }

  private push(pid: number, name: string, line: number): QemuCall {
    const call: QemuCall = {
      kind: 'call',
      at: this.entries.length,
      line,
      pid,
      name,
      args: [],
      isTorn: false,
      isThreaded: this.threaded.has(pid),
      previous: undefined,
      next: undefined,
      result: undefined,
      isGuessed: false,
    };
    this.entries.push(call);
    return call;
  }
}
