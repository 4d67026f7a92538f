// A process in a pid namespace knows itself and its kin by inner pids, which are not the outer ones on the log's lines.
// This finds the child that each fork made there, and puts the outer pids in the calls.

import { binarySearch } from '../../../base/binary-search.ts';
import { PID_LIMIT } from '../../trace/threads.ts';
import type { CallLog } from '../call-log.ts';
import type { CallNode, TracedThread } from '../graph.ts';
import { amend, type TracedCall } from '../traced-call.ts';

/** What a reader has seen of pids that is in none of the calls. */
export interface PidHints {
  /** The inner and outer pids that the tracer has paired on a call's line, by the id of the call's node. */
  readonly pairs: ReadonlyMap<number, readonly (readonly [inner: number, outer: number])[]>;
  /** The inner pid that a thread has shown to be its own. */
  readonly ownPids: ReadonlyMap<TracedThread, number>;
  /** Whether a thread that no call is known to have created began during the log, and was not there before it. */
  isNewborn(thread: TracedThread): boolean;
}

/** The result of these calls begins with a pid. */
const RETURNS_PID = /^(?:wait|getp?pid|gettid|getpgid|getsid|getlock|setsid)$/;

class Namespace {
  readonly outerPids = new Map<number, number>();
  /** The calls made in it whose children have not been found, by the pid that they returned. */
  readonly forks: CallNode[] = [];
  /** Whether it is known to differ from the tracer's. */
  isInner = false;

  /** `init` is its first process, if the log shows it being made. */
  constructor(readonly init?: TracedThread) {}

  learn(inner: number, outer: number | undefined): void {
    if (outer === undefined) return;
    this.outerPids.set(inner, outer);
    this.isInner ||= inner !== outer;
    if (inner === 2 && outer !== 2 && this.init?.pid) this.outerPids.set(1, this.init.pid);
  }

  /** A negative pid names a group. */
  outerOf = (pid: number): number =>
    pid === -1 ? pid : Math.sign(pid) * (this.outerPids.get(Math.abs(pid)) ?? Math.abs(pid));
}

const innerPidOf = (fork: CallNode): number => fork.call?.child ?? 0;

class Resolver {
  private readonly outermost = new Namespace();
  private readonly namespaces = new Map<TracedThread, Namespace>();
  /** The namespaces that have forks whose children have not been found. */
  private readonly open = new Set<Namespace>();
  /** The children of a process that has made an unshare or a setns all go to one new namespace. */
  private readonly forChildren = new Map<TracedThread, { readonly from: number; namespace?: Namespace }>();

  constructor(
    private readonly log: CallLog,
    private readonly hints: PidHints,
  ) {}

  /** Returns how many children it had to infer. */
  findChildren(): number {
    const orphans = this.log.threads.filter(({ creation, first }) => !creation && first);
    // Linux gives out pids in rising order, until it wraps around.
    const firstPid = this.log.at(0).thread.pid ?? 0;
    const ageOf = ({ pid = firstPid }: TracedThread): number => (pid < firstPid ? pid + PID_LIMIT : pid);
    let inferred = 0;
    for (const orphan of orphans.sort((a, b) => ageOf(a) - ageOf(b))) {
      const fork = this.takeFork(orphan);
      if (fork) this.log.replaceChild(fork, orphan);
      if (fork) inferred++;
      this.enter(orphan, fork ? this.namespaceOfChild(fork, orphan) : this.outermost);
    }
    return inferred;
  }

  translate(node: CallNode): void {
    const { call, thread } = node;
    const namespace = this.namespaces.get(thread);
    if (!call || !namespace) return;
    for (const [inner, outer] of this.hints.pairs.get(node.id) ?? []) namespace.learn(inner, outer);
    if (thread === namespace.init && (call.op === 'getpid' || call.op === 'gettid') && call.result === '1')
      namespace.learn(1, thread.pid);
    const child = this.log.childOf(node);
    if (child) namespace.learn(innerPidOf(node), child.pid);
    // A parent, a group or a session that is outside the namespace has the pid zero in it.
    if (namespace !== this.outermost || namespace.isInner) {
      if (/^get(?:ppid|pgid|sid)$/.test(call.op) && call.result === '0') node.leaveUnmodelled();
      else if (namespace.isInner) node.record(withOuterPids(call, namespace));
    }
  }

  private namespaceOfChild(fork: CallNode, child: TracedThread): Namespace {
    if (fork.call?.changesPids) return new Namespace(child);
    const next = this.forChildren.get(fork.thread);
    if (!next || fork.index < next.from || fork.call?.op === 'thread')
      return this.namespaces.get(fork.thread) as Namespace;
    next.namespace ??= new Namespace(child);
    return next.namespace;
  }

  /** Gives a namespace to a thread and to its known descendants, and collects their forks that have no known child. */
  private enter(first: TracedThread, its: Namespace): void {
    const pending: [TracedThread, Namespace][] = [[first, its]];
    for (const [thread, namespace] of pending) {
      this.namespaces.set(thread, namespace);
      for (let node = thread.first; node; node = node.next) {
        const child = this.log.childOf(node);
        if (child?.first) pending.push([child, this.namespaceOfChild(node, child)]);
        else if (child) {
          const [{ forks }, pid] = [namespace, innerPidOf(node)];
          forks.splice(
            binarySearch(0, forks.length, (at) => innerPidOf(forks[at]) > pid),
            0,
            node,
          );
          this.open.add(namespace);
        } else if (node.call?.changesPids) this.forChildren.set(thread, { from: node.index });
      }
    }
  }

  /** The fork is the one that returned the thread's own inner pid, or else the earliest that is left. */
  private takeFork(orphan: TracedThread): CallNode | undefined {
    const ownPid = this.hints.ownPids.get(orphan);
    const isNewborn = this.hints.isNewborn(orphan);
    let best: { namespace: Namespace; at: number; fork: CallNode } | undefined;
    for (const namespace of this.open) {
      const { forks } = namespace;
      const at = ownPid === undefined ? 0 : binarySearch(0, forks.length, (each) => innerPidOf(forks[each]) >= ownPid);
      // The first process of a namespace is 1 to itself, and something else to its parent.
      const fork: CallNode | undefined = forks[ownPid === 1 ? 0 : at];
      if (!fork || (ownPid !== undefined && ownPid !== 1 && innerPidOf(fork) !== ownPid)) continue;
      // The log may have been attached inside a namespace. Its pids are then lower than the outer ones.
      const seemsInner = isNewborn && innerPidOf(fork) < (fork.thread.pid ?? 0);
      if (namespace === this.outermost && (ownPid ?? 1) === 1 && !seemsInner) continue;
      if (this.log.isOrdered && fork.index > (orphan.first as CallNode).index) continue;
      if (!best || fork.index < best.fork.index) best = { namespace, at: ownPid === 1 ? 0 : at, fork };
    }
    best?.namespace.forks.splice(best.at, 1);
    if (best?.namespace.forks.length === 0) this.open.delete(best.namespace);
    return best?.fork;
  }
}

function withOuterPids(call: TracedCall, { outerOf }: Namespace): TracedCall {
  const { op, result, sender } = call;
  const outer = (pid: number | undefined) => pid && outerOf(pid);
  return amend(call, {
    child: outer(call.child),
    target: outer(call.target),
    processId: outer(call.processId),
    sender: typeof sender === 'number' ? outerOf(sender) : sender,
    values: op === 'setpgid' ? call.values?.map(outerOf) : call.values,
    result: RETURNS_PID.test(op) ? result?.replace(/^\d+/, (pid) => String(outerOf(Number(pid)))) : result,
    signalsRead: call.signalsRead?.map((info) =>
      typeof info.sender === 'number' ? { ...info, sender: outerOf(info.sender) } : info,
    ),
  });
}

/** Call this once the calls are in order, and before ids are assigned. Returns how many children had to be inferred. */
export function resolvePidNamespaces(log: CallLog, hints: PidHints, hasNamespaces: boolean): number {
  const { threads } = log;
  const hasLostChild = threads.some(({ first }) => !first) && threads.filter(({ creation }) => !creation).length > 1;
  if (!hasNamespaces && !hasLostChild && hints.pairs.size === 0) return 0;
  const resolver = new Resolver(log, hints);
  const inferred = resolver.findChildren();
  for (const node of log.calls()) resolver.translate(node);
  return inferred;
}
