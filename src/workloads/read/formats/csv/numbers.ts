// Numbers as spreadsheets write them in any country: 1234.5, 1.234,5, 1 234,5 or 1,2345E+03.

import type { DecimalMark } from '../../options.ts';

/** Groups of thousands, or bare digits; a fraction; an exponent. */
const FORMS: Readonly<Record<DecimalMark, RegExp>> = {
  point: /^([-+]?)([1-9]\d{0,2}(?:[,\s'’]\d{3})+(?!.*e)|\d*)(?:\.(\d+))?(?:e([-+]?\d{1,3}))?$/i,
  comma: /^([-+]?)([1-9]\d{0,2}(?:[.\s'’]\d{3})+(?!.*e)|\d*)(?:,(\d+))?(?:e([-+]?\d{1,3}))?$/i,
};

/** An exact number: `digits`, with any sign, times ten to the `power`. */
export interface Decimal {
  readonly digits: string;
  readonly power: number;
}

function under(mark: DecimalMark, text: string): Decimal | undefined {
  const [, sign, whole, fraction = '', exponent = 0] = FORMS[mark].exec(text.replace('\u2212', '-')) ?? [];
  if (!whole && !fraction) return undefined;
  return { digits: sign + whole.replace(/\D/g, '') + fraction, power: Number(exponent) - fraction.length };
}

/** The decimal mark that a number must have been written with, if it shows one. */
function markShownBy(text: string): DecimalMark | undefined {
  const [point, comma] = [under('point', text), under('comma', text)];
  return point && comma ? undefined : (point && 'point') || (comma && 'comma');
}

/** Reads one file's numbers. `1.234` could mean either of two, so it takes an option or other numbers to settle. */
export class Numbers {
  private readonly shown = new Set<DecimalMark>();

  /** `usual` is the mark of a fraction where nothing speaks against it. `lookAhead` gives numbers of later rows. */
  constructor(
    private settled: DecimalMark | undefined,
    private readonly usual: DecimalMark | undefined,
    private readonly lookAhead: () => string[],
  ) {}

  /** Gives what is wrong with a number that is ambiguous, and undefined for a text that is none. */
  read(text: string, mayHaveFraction: boolean): Decimal | string | undefined {
    if (!this.settled && /[.,]/.test(text)) {
      const mark = markShownBy(text);
      if (mark) this.shown.add(mark);
      if (mark || !under('point', text)) return under(mark ?? 'point', text);
      this.settled = this.inferred(mayHaveFraction && text.includes('.') ? this.usual : undefined);
      if (!this.settled)
        return 'which may have a fraction or a mark between thousands; give --decimal point or --decimal comma';
    }
    const number = under(this.settled ?? 'point', text);
    if (number || !markShownBy(text)) return number;
    return `but the file is read with a decimal ${this.settled}; mend the number, or give --decimal ${markShownBy(text)}`;
  }

  private inferred(otherwise: DecimalMark | undefined): DecimalMark | undefined {
    const marks = new Set([...this.shown, ...this.lookAhead().flatMap((text) => markShownBy(text) ?? [])]);
    return marks.size > 1 ? undefined : ([...marks][0] ?? otherwise);
  }
}
