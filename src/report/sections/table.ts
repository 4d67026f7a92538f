import type { Grid, TitledGrid } from '../grid.ts';
import { type Content, html, type Markup } from '../markup.ts';
import type { View } from '../model/view.ts';

export interface Cell {
  readonly text: string;
  /** What it sorts by, if not its text. */
  readonly value?: number;
  /** What is shown, if more than its text. */
  readonly content?: Content;
}

export interface Table {
  /** Its name in the view, which keeps the column that it is sorted by. */
  readonly id: string;
  readonly caption: string;
  /** The first column names the row. */
  readonly head: readonly (string | { readonly text: string; readonly hint: string })[];
  readonly rows: readonly (readonly Cell[])[];
  /** The columns from this one on are words, and not figures. */
  readonly textFrom?: number;
  /** And so are those before this one. */
  readonly textBefore?: number;
  /** Each figure has room below it for a margin. */
  readonly hasMargins?: boolean;
}

/** The style sheet gives a table the height of about this many lines. */
const LINES_IN_SIGHT = 19;

function byColumn(column: number, sign: number): (a: readonly Cell[], b: readonly Cell[]) => number {
  const collator = new Intl.Collator('en', { numeric: true });
  return ({ [column]: a }, { [column]: b }) => {
    if (a.value === undefined && b.value === undefined)
      return sign * collator.compare(a.text.replaceAll(',', ''), b.text.replaceAll(',', ''));
    return a.value === undefined ? 1 : b.value === undefined ? -1 : sign * (a.value - b.value);
  };
}

/** A heading sorts by its column: first up, then down, and then not at all. */
export function table(
  { id, caption, head, rows, textFrom = head.length, textBefore = 0, hasMargins = false }: Table,
  view: View,
): Markup {
  const key = `sort.${id}`;
  const order = Number(view.get(key));
  const sortedBy = Math.abs(order) - 1;
  const sorted = head[sortedBy] ? rows.toSorted(byColumn(sortedBy, Math.sign(order))) : rows;
  const words = (column: number): Markup | false => (column >= textFrom || column < textBefore) && html` class="words"`;
  const heading = (each: Table['head'][number], column: number): Markup => {
    const { text, hint } = typeof each === 'string' ? { text: each, hint: undefined } : each;
    const next = column !== sortedBy ? `${column + 1}` : order > 0 ? `${-order}` : '';
    const state = column === sortedBy && html` aria-sort="${order > 0 ? 'ascending' : 'descending'}"`;
    return html`<th scope="col"${state}${words(column)}><button id="${key}.${column}" data-key="${key}" value="${next}"${hint !== undefined && html` title="${hint}"`}>${text}</button></th>`;
  };
  const row = ([name, ...cells]: readonly Cell[]): Markup =>
    html`<tr><th scope="row">${name.content ?? name.text}</th>${cells.map((cell, index) => html`<td${words(index + 1)}>${cell.content ?? cell.text}</td>`)}</tr>\n`;
  return html`<p class="caption" id="${id}.caption">${caption}${rows.length * (hasMargins ? 1.4 : 1) > LINES_IN_SIGHT && html`<span class="scrolls">; ${rows.length} rows, which scroll</span>`}</p>
<div class="table${hasMargins && ' margins'}" id="${id}" tabindex="0" role="group" aria-labelledby="${id}.caption"><table aria-labelledby="${id}.caption">
<thead><tr>${head.map(heading)}</tr></thead>
<tbody>${sorted.map(row)}</tbody>
</table></div>\n`;
}

export const fromGrid = ({ head, rows }: Grid): Pick<Table, 'head' | 'rows'> => ({
  head,
  rows: rows.map((row) => row.map((text) => ({ text }))),
});

export const titledTable = (id: string, grid: TitledGrid, view: View): Markup =>
  table({ id, caption: grid.title, ...fromGrid(grid), textBefore: grid.textColumns }, view);
