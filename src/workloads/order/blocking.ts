// Finds the calls that can block. In a log that does not show how long calls took, the time after one of those is a wait.

import { KIB } from '../../base/units.ts';
import { getOrCreate } from '../../kernel/common/get-or-create.ts';
import { MSG_DONTWAIT, O_NONBLOCK } from '../../kernel/descriptor/file.ts';
import { WAIT_FLAGS } from '../../kernel/lifecycle/exit.ts';
import { errorOf } from '../trace/step.ts';
import type { DescriptorTable } from './descriptors/table.ts';
import { type CallNode, LONGEST_WORK_NS } from './graph.ts';
import type { InheritedState } from './processes/traced-process.ts';
import { bytesMoved, type TracedCall } from './traced-call.ts';

const ALWAYS = /^(?:vfork|futexwait|sigsuspend|pause|fsync)$/;
/** The kernel has no counterpart for these calls, or none for the form in which they were made. */
const UNMODELLED =
  /^(?:wait(?:id|4|6|pid)|sem(?:timed)?op|msg(?:rcv|snd)|mq_timed(?:receive|send)|io_p?getevents|io_uring_enter|(?:rt_)?sig(?:timed)?wait(?:info)?|epoll_p?wait2?|kevent|_umtx_op|recv(?:from|m?msg)?|sync(?:fs|_file_range)?|msync|ipc|socketcall)(?:_time64)?$/;
const READS = /^(?:read|recvm?msg|accept|connect|splice|sendfile)$/;
const WRITES = /^(?:write|sendm?msg)$/;
/** A write of less than a page is a message or a line of output. It hardly ever finds its buffer full. */
const LEAST_BLOCKING_WRITE = 4 * KIB;
/** The devices other than these may be terminals, or wait for input as terminals do. */
const DEVICE_THAT_WAITS = /^\/(?:dev\/(?!null$|zero$|full$|u?random$|shm\/)|proc\/(?:kmsg|\w+\/fd\/))|\/trace_pipe$/;

export class BlockingCalls {
  /** Calls on these never wait, because they are plain files or have O_NONBLOCK set. */
  private readonly plainFiles = new WeakSet<object>();
  private readonly nonBlocking = new WeakSet<object>();
  /** The tables have no objects for the descriptors from before the log, so these stand for them. */
  private readonly inherited = new Map<InheritedState, Map<number, object>>();

  /** Call this before the importer revises the call. */
  mark(node: CallNode, table: DescriptorTable): void {
    const { call } = node;
    if (call ? call.interrupted || this.mayBlock(call, table) : node.isSystemCall) node.markMayBlock();
  }

  /** Learns what a call shows of its descriptors. Call this once they are in the table. */
  learn(node: CallNode, call: TracedCall, table: DescriptorTable): void {
    const { op, fd, what, path, result, flags = 0 } = call;
    if (op !== 'fcntl' && op !== 'dup' && op !== 'recvmsg')
      for (const each of call.newFds ?? []) {
        const object = this.objectAt(table, each);
        if (flags & O_NONBLOCK) this.nonBlocking.add(object);
        // A file that the kernel has takes its price, and may yet turn out to be a FIFO.
        const { handle, isFifo } = table.objectAt(each) ?? {};
        if (op === 'open' && path && !handle && !isFifo && !DEVICE_THAT_WAITS.test(path)) this.plainFiles.add(object);
      }
    if (fd === undefined) return;
    const object = this.objectAt(table, fd);
    // A socket with a timeout also gives EAGAIN, but not at once.
    if (result === 'EAGAIN' && READS.test(op) && node.longestNs <= LONGEST_WORK_NS && !(flags & MSG_DONTWAIT))
      this.nonBlocking.add(object);
    if (errorOf(call)) return;
    if (op === 'lseek' || call.shown?.kind === 'file') this.plainFiles.add(object);
    if (what === 'setfl') this.nonBlocking[flags & O_NONBLOCK ? 'add' : 'delete'](object);
    if (what === 'getfl' && result === 'O_NONBLOCK') this.nonBlocking.add(object);
  }

  private mayBlock(call: TracedCall, table: DescriptorTable): boolean {
    const { op, fd = -1, flags = 0, result } = call;
    if (READS.test(op) || (WRITES.test(op) && bytesMoved(call) >= LEAST_BLOCKING_WRITE)) {
      const object = this.objectAt(table, fd);
      if (result === 'EINPROGRESS' || result === 'EBADF' || this.nonBlocking.has(object)) return false;
      if (op === 'accept' || op === 'connect') return true;
      if (flags & MSG_DONTWAIT) return false;
      // A splice from a plain file may still wait for its other side.
      return call.to !== undefined || !(call.offset !== undefined || call.isOnPlainFile || this.plainFiles.has(object));
    }
    if (op === 'wait') return !(flags & WAIT_FLAGS.WNOHANG) && !errorOf(call);
    if (op === 'select' || op === 'epollwait') return call.durationNs !== 0;
    if (op === 'flock' || op === 'setlock') return call.waits === true && call.what !== 'unlock';
    if (op === 'open') return call.newFds !== undefined && this.mayOpenSlowly(call, table);
    if (op === 'other') return call.waits === true || UNMODELLED.test(call.what ?? '');
    return call.waits === true || (ALWAYS.test(op) && result !== 'EAGAIN');
  }

  /** Only the open of a FIFO waits. The importer gives any other the kernel's price, or leaves it outside. */
  private mayOpenSlowly({ path = '', flags = 0 }: TracedCall, { directory }: DescriptorTable): boolean {
    return !(flags & O_NONBLOCK) && !/^(?:$|\/(?:proc|sys|dev)\/)/.test(path) && (path[0] === '/' || !!directory);
  }

  private objectAt(table: DescriptorTable, fd: number): object {
    const byFd = () => getOrCreate(this.inherited, table.process.inherited, () => new Map<number, object>());
    return table.objectAt(fd)?.flagOrder ?? getOrCreate(byFd(), fd, () => ({}));
  }
}
