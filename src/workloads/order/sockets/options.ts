// Follows setsockopt and getsockopt, on sockets and on socket pairs.

import { NUMBER_OPTIONS } from '../../../kernel/ipc/option-names.ts';
import { DOUBT } from '../../trace/doubts.ts';
import { errorOf } from '../../trace/step.ts';
import type { Stream } from '../descriptors/stream.ts';
import type { OpenObject } from '../descriptors/table.ts';
import type { CallNode } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';

/** A socket is known here by its input, which is all that the end of a pair has. */
export class OptionCalls {
  /** The options that the workload has set. An accepted socket shares its listener's, so a change makes a new set. */
  private readonly namesSet = new Map<Stream, ReadonlySet<string>>();

  inherit(input: Stream, listener: Stream): void {
    const names = this.namesSet.get(listener);
    if (names) this.namesSet.set(input, names);
    input.hasTimeout = listener.hasTimeout;
    input.isUrgentInline = listener.isUrgentInline;
    input.abortsOnClose = listener.abortsOnClose;
  }

  isSet(input: Stream, name: string): boolean {
    return this.namesSet.get(input)?.has(name) ?? false;
  }

  follow(node: CallNode, call: TracedCall, { socket, flagOrder }: OpenObject, input: Stream): void {
    const { op, fd, what = '', values = [], result } = call;
    if (errorOf(call)) {
      // Which values and privileges an option needs is up to the host.
      if (result !== 'EOPNOTSUPP' || socket?.isInternet) node.leaveUnmodelled();
    } else if (op === 'setsockopt') {
      flagOrder.write(node);
      this.noteSet(input, what);
      if (what === 'so_rcvtimeo') input.hasTimeout = true;
      if (what === 'so_oobinline') input.isUrgentInline = values[0] !== 0;
      if (what === 'so_linger') input.abortsOnClose = values[0] !== 0 && values[1] === 0;
    } else if ((NUMBER_OPTIONS as readonly string[]).includes(what) && !this.isSet(input, what)) {
      node.assume({ op: 'setsockopt', fd, what: call.what, values: [Number(result)] });
      node.markSeeded();
    } else if (what === 'so_type') {
      // A connection that keeps the boundaries of messages is a stream in the kernel.
      if (socket?.isStream !== false && input.kind === 'packets') node.addDoubts(DOUBT.LINUX);
    } else if (what !== 'so_error') flagOrder.read(node);
  }

  private noteSet(input: Stream, name: string): void {
    if (!this.isSet(input, name)) this.namesSet.set(input, new Set(this.namesSet.get(input)).add(name));
  }
}
