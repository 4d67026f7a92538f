import type { CallNode, TracedThread } from '../graph.ts';
import type { TracedCall } from '../traced-call.ts';
import type { TracedProcess } from './traced-process.ts';

/** The kernel has no futexes. A wait on one becomes a wait for the last wake that came while it lasted. */
export class Futexes {
  private readonly byAddress = new Map<string, { wakes: CallNode[]; waits: CallNode[] }>();

  /** `child` is the thread that the call created, if any. Its end wakes whoever joins it. */
  follow(node: CallNode, call: TracedCall, process: TracedProcess, child: TracedThread | undefined): void {
    if (call.futex === undefined) return;
    const key = `${process.leader.id} ${call.futex}`;
    const futex = this.byAddress.get(key) ?? { wakes: [], waits: [] };
    this.byAddress.set(key, futex);
    if (!child) (call.wakesFutex ? futex.wakes : futex.waits).push(node);
    else if (child.last) futex.wakes.push(child.last);
  }

  finish(): void {
    for (const { wakes, waits } of this.byAddress.values()) {
      wakes.sort((a, b) => a.index - b.index);
      let next = 0;
      for (const wait of waits.sort((a, b) => a.exitIndex - b.exitIndex)) {
        while (next < wakes.length && wakes[next].index < wait.exitIndex) next++;
        const wake: CallNode | undefined = wakes[next - 1];
        if (!wake || wake.thread === wait.thread || wake.exitIndex < wait.index) continue;
        wait.dependsOn(wake);
        wait.timing = 'cause';
      }
    }
  }
}
