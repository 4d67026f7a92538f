import type { MetricName } from '../../results/metrics.ts';
import type { DisagreementRow, ExcuseRow, FidelityRow } from '../../results/result.ts';

/** How many disagreements a result lists. */
const MAX_LISTED = 200;

/** Every call of a log falls in one of these classes. The first two are the calls that were checked. */
const CLASSES = ['derived', 'seeded', 'excused', 'unchecked', 'unmodelled'] as const;
type CallClass = (typeof CLASSES)[number];

type Tally = Record<CallClass | 'disagreed', number>;

/** Counts the calls of a run by class, and lists those whose results differed. */
export class Fidelity {
  /** The differences after which the kernel's state had to be changed. */
  repairs = 0;
  private readonly tallies = new Map<string, Tally>();
  private readonly disagreements: DisagreementRow[] = [];
  private readonly excuses = new Map<string, ExcuseRow>();

  count(call: string, callClass: CallClass): void {
    this.tallyOf(call)[callClass]++;
  }

  countDisagreement(row: DisagreementRow, callClass: 'derived' | 'seeded'): void {
    this.count(row.call, callClass);
    this.tallyOf(row.call).disagreed++;
    if (this.disagreements.length < MAX_LISTED) this.disagreements.push(row);
  }

  /** The earliest line stands as the example for each reason and call. */
  countExcused(row: DisagreementRow, reason: string): void {
    this.count(row.call, 'excused');
    const key = `${row.call} ${reason}`;
    const known = this.excuses.get(key);
    const example = known && byPlace(known, row) < 0 ? known : row;
    this.excuses.set(key, { ...example, reason, count: (known?.count ?? 0) + 1 });
  }

  metrics(): Partial<Record<MetricName, number>> {
    if (!this.hasResults) return {};
    const calls = CLASSES.reduce((sum, each) => sum + this.total(each), 0);
    const checked = this.total('derived') + this.total('seeded');
    return {
      'fidelity.calls': calls,
      ...Object.fromEntries(CLASSES.map((each) => [`fidelity.${each}`, this.total(each)])),
      'fidelity.derivedShare': this.total('derived') / calls,
      'fidelity.checked': checked,
      ...(checked > 0 && { 'fidelity.agreement': (checked - this.total('disagreed')) / checked }),
      'fidelity.repairs': this.repairs,
    };
  }

  tables(): { fidelity?: FidelityRow[]; disagreements?: DisagreementRow[]; excuses?: ExcuseRow[] } {
    if (!this.hasResults) return {};
    const rows = [...this.tallies].map(([call, { disagreed, ...counts }]) => {
      const checked = counts.derived + counts.seeded;
      return { call, checked, agreed: checked - disagreed, ...counts };
    });
    return {
      fidelity: rows.sort((a, b) => b.checked - a.checked || b.unmodelled - a.unmodelled || (a.call < b.call ? -1 : 1)),
      disagreements: this.disagreements.toSorted(byPlace),
      excuses: [...this.excuses.values()].sort((a, b) => b.count - a.count || byPlace(a, b)),
    };
  }

  /** A trace of scheduler events has calls but no results, and so has no fidelity to report. */
  private get hasResults(): boolean {
    return CLASSES.some((each) => each !== 'unchecked' && this.total(each) > 0);
  }

  private total(field: keyof Tally): number {
    return [...this.tallies.values()].reduce((sum, tally) => sum + tally[field], 0);
  }

  private tallyOf(call: string): Tally {
    let tally = this.tallies.get(call);
    if (!tally) {
      tally = { derived: 0, seeded: 0, excused: 0, unchecked: 0, unmodelled: 0, disagreed: 0 };
      this.tallies.set(call, tally);
    }
    return tally;
  }
}

function byPlace(a: DisagreementRow, b: DisagreementRow): number {
  return a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1;
}
