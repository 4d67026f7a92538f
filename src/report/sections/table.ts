// Sortable HTML tables.

import type { Grid, TitledGrid } from '../grid.ts';
import { type Content, html, type Markup } from '../markup.ts';
import type { View } from '../model/view.ts';

export interface Cell {
  readonly text: string;
  /** The cell sorts by this if it is given, and otherwise by its text. */
  readonly value?: number;
  /** This is shown in place of the text if it is given. */
  readonly content?: Content;
}

export interface Table {
  /** The table's id in the page. The view keeps the table's sort order under this name. */
  readonly id: string;
  readonly caption: string;
  /** The first column names the row. */
  readonly head: readonly (string | { readonly text: string; readonly hint: string })[];
  readonly rows: readonly (readonly Cell[])[];
  /** The columns from this index on hold text, and so are aligned left. */
  readonly textFrom?: number;
  /** The columns before this index hold text too. */
  readonly textBefore?: number;
  /** Leaves room below each value for its margin over the baseline. */
  readonly hasMargins?: boolean;
}

/** The style sheet makes a table scroll beyond about this many lines. */
const VISIBLE_LINES = 19;

function byColumn(column: number, sign: number): (a: readonly Cell[], b: readonly Cell[]) => number {
  const collator = new Intl.Collator('en', { numeric: true });
  return ({ [column]: a }, { [column]: b }) => {
    if (a.value === undefined && b.value === undefined)
      return sign * collator.compare(a.text.replaceAll(',', ''), b.text.replaceAll(',', ''));
    return a.value === undefined ? 1 : b.value === undefined ? -1 : sign * (a.value - b.value);
  };
}

/**
 * Clicks on a heading sort ascending, then descending, then not at all. The view keeps the order as the
 * column's number from 1, negated for descending.
 */
export function table(
  { id, caption, head, rows, textFrom = head.length, textBefore = 0, hasMargins = false }: Table,
  view: View,
): Markup {
  const key = `sort.${id}`;
  const order = Number(view.get(key));
  const sortedBy = Math.abs(order) - 1;
  const sorted = head[sortedBy] ? rows.toSorted(byColumn(sortedBy, Math.sign(order))) : rows;
  const textClass = (column: number): Markup | false =>
    (column >= textFrom || column < textBefore) && html` class="words"`;
  const heading = (each: Table['head'][number], column: number): Markup => {
    const { text, hint } = typeof each === 'string' ? { text: each, hint: undefined } : each;
    const next = column !== sortedBy ? `${column + 1}` : order > 0 ? `${-order}` : '';
    const state = column === sortedBy && html` aria-sort="${order > 0 ? 'ascending' : 'descending'}"`;
    return html`<th scope="col"${state}${textClass(column)}><button id="${key}.${column}" data-key="${key}" value="${next}"${hint !== undefined && html` title="${hint}"`}>${text}</button></th>`;
  };
  const row = ([name, ...cells]: readonly Cell[]): Markup =>
    html`<tr><th scope="row">${name.content ?? name.text}</th>${cells.map((cell, index) => html`<td${textClass(index + 1)}>${cell.content ?? cell.text}</td>`)}</tr>\n`;
  return html`<p class="caption" id="${id}.caption">${caption}${rows.length * (hasMargins ? 1.4 : 1) > VISIBLE_LINES && html`<span class="scrolls">; ${rows.length} rows, which scroll</span>`}</p>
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
