import type { MetricName } from '../../results/metrics.ts';
import type { DisagreementRow, FidelityRow } from '../../results/result.ts';
import { agrees } from '../../workloads/trace/outcome.ts';
import { locate, type SourceFile } from '../../workloads/trace/source-lines.ts';

const MAX_LISTED = 200;

interface Caller {
  readonly files: readonly SourceFile[];
  readonly line: number;
  readonly pid: number;
}

/** How the results that the kernel computed compare with the recorded ones. */
export class Fidelity {
  private readonly byCall = new Map<string, { checked: number; agreed: number; unmodelled: number }>();
  private readonly listed: DisagreementRow[] = [];

  /** Returns whether they agree. */
  check(call: string, recorded: string, computed: string, { files, line, pid }: Caller): boolean {
    const agreed = agrees(recorded, computed);
    const tally = this.tally(call);
    tally.checked++;
    if (agreed) tally.agreed++;
    else if (this.listed.length < MAX_LISTED)
      this.listed.push({ ...locate(files, line), pid, call, recorded, computed });
    return agreed;
  }

  unmodelled(call: string): void {
    this.tally(call).unmodelled++;
  }

  metrics(): Partial<Record<MetricName, number>> {
    const total = (field: 'checked' | 'agreed' | 'unmodelled'): number =>
      [...this.byCall.values()].reduce((sum, tally) => sum + tally[field], 0);
    const checked = total('checked');
    return {
      ...(checked > 0 && { 'fidelity.checked': checked, 'fidelity.agreement': total('agreed') / checked }),
      ...(this.byCall.size > 0 && { 'fidelity.unmodelled': total('unmodelled') }),
    };
  }

  tables(): { fidelity?: FidelityRow[]; disagreements?: DisagreementRow[] } {
    if (this.byCall.size === 0) return {};
    const fidelity = [...this.byCall].map(([call, tally]) => ({ call, ...tally }));
    return {
      fidelity: fidelity.sort(
        (a, b) => b.checked - a.checked || b.unmodelled - a.unmodelled || (a.call < b.call ? -1 : 1),
      ),
      disagreements: this.listed.toSorted((a, b) => (a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1)),
    };
  }

  private tally(call: string): { checked: number; agreed: number; unmodelled: number } {
    let tally = this.byCall.get(call);
    if (!tally) {
      tally = { checked: 0, agreed: 0, unmodelled: 0 };
      this.byCall.set(call, tally);
    }
    return tally;
  }
}
