// Parses numbers as spreadsheets write them in any country: 1234.5, 1.234,5, 1 234,5 or 1,2345E+03.

import type { DecimalMark } from '../../options.ts';

/** Each pattern captures the sign, the whole part with any thousands separators, the fraction and the exponent. */
const SYNTAX_BY_MARK: Readonly<Record<DecimalMark, RegExp>> = {
  point: /^([-+]?)([1-9]\d{0,2}(?:[,\s'’]\d{3})+(?!.*e)|\d*)(?:\.(\d+))?(?:e([-+]?\d{1,3}))?$/i,
  comma: /^([-+]?)([1-9]\d{0,2}(?:[.\s'’]\d{3})+(?!.*e)|\d*)(?:,(\d+))?(?:e([-+]?\d{1,3}))?$/i,
};

/** An exact number: `digits`, with any sign, times ten to the `power`. */
export interface Decimal {
  readonly digits: string;
  readonly power: number;
}

function parseWith(mark: DecimalMark, text: string): Decimal | undefined {
  const [, sign, whole, fraction = '', exponent = 0] = SYNTAX_BY_MARK[mark].exec(text.replace('\u2212', '-')) ?? [];
  if (!whole && !fraction) return undefined;
  return { digits: sign + whole.replace(/\D/g, '') + fraction, power: Number(exponent) - fraction.length };
}

/** Returns the decimal mark of a number that is valid with only one of the two. */
function markShownBy(text: string): DecimalMark | undefined {
  const [point, comma] = [parseWith('point', text), parseWith('comma', text)];
  return point && comma ? undefined : (point && 'point') || (comma && 'comma');
}

/** Parses one file's numbers. `1.234` is ambiguous, so an option or the other numbers must decide its meaning. */
export class NumberParser {
  private readonly marksSeen = new Set<DecimalMark>();

  /**
   * `mark` is the decimal mark, once it is known. `defaultMark` is assumed for a fraction if no other number decides.
   * `lookAhead` returns the numbers of the rows nearby.
   */
  constructor(
    private mark: DecimalMark | undefined,
    private readonly defaultMark: DecimalMark | undefined,
    private readonly lookAhead: () => string[],
  ) {}

  /** Returns the number, a message if it is ambiguous or has the wrong mark, or undefined if it is no number. */
  parse(text: string, mayHaveFraction: boolean): Decimal | string | undefined {
    if (!this.mark && /[.,]/.test(text)) {
      const mark = markShownBy(text);
      if (mark) this.marksSeen.add(mark);
      if (mark || !parseWith('point', text)) return parseWith(mark ?? 'point', text);
      this.mark = this.inferMark(mayHaveFraction && text.includes('.') ? this.defaultMark : undefined);
      if (!this.mark)
        return 'which may have a fraction or a mark between thousands; give --decimal point or --decimal comma';
    }
    const number = parseWith(this.mark ?? 'point', text);
    if (number || !markShownBy(text)) return number;
    return `but the file is read with a decimal ${this.mark}; mend the number, or give --decimal ${markShownBy(text)}`;
  }

  private inferMark(otherwise: DecimalMark | undefined): DecimalMark | undefined {
    const marks = new Set([...this.marksSeen, ...this.lookAhead().flatMap((text) => markShownBy(text) ?? [])]);
    return marks.size > 1 ? undefined : ([...marks][0] ?? otherwise);
  }
}
