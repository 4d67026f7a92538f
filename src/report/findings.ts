// Findings as titled tables, for a terminal or as Markdown.

import { formatCount } from '../base/units.ts';
import type { Findings, TitledGrid } from './grid.ts';
import { gridText, printable } from './terminal.ts';

interface Style {
  readonly headline: (text: string) => string;
  readonly table: (table: TitledGrid) => string;
}

function render({ headline, tables }: Findings, mostRows: number, style: Style): string {
  const blocks = tables
    .filter(({ rows }) => rows.length > 0)
    .flatMap(({ title, rows, ...section }) => [
      style.table({ ...section, title: `${title} (${formatCount(rows.length)})`, rows: rows.slice(0, mostRows) }),
      ...(rows.length > mostRows ? [`And ${formatCount(rows.length - mostRows)} more; --all shows them.`] : []),
    ]);
  return [style.headline(headline), ...blocks].join('\n\n');
}

export const findingsText = (findings: Findings, mostRows: number): string =>
  render(findings, mostRows, {
    headline: printable,
    table: (table) => `${table.title}\n${gridText(table, table.textColumns)}`,
  });

/**
 * Text that stays text. Anything but plain words and figures goes in a code span, since GitHub finds mentions, links
 * and emoji even in escaped text. Within a table, a bar must be escaped there too, and so must not follow a backslash.
 */
function literal(raw: string): string {
  const text = printable(raw);
  if (/^(?:[\p{L}\p{N} ,;%+×=()'-]|[.:](?= |$)|(?<=\d)[.:](?=\d))*$/u.test(text)) return text;
  const fence = '`'.repeat(1 + Math.max(0, ...(text.match(/`+/g) ?? []).map(({ length }) => length)));
  return `${fence} ${text.replaceAll('\\|', '\\ |').replaceAll('|', '\\|')} ${fence}`;
}

function markdownTable({ title, head, rows, textColumns }: TitledGrid): string {
  const rule = head.map((_, column) => (column < textColumns ? '---' : '--:'));
  const lines = [head, rule, ...rows.map((row) => row.map(literal))].map((cells) => `| ${cells.join(' | ')} |`);
  return `### ${title}\n\n${lines.join('\n')}`;
}

export const findingsMarkdown = (findings: Findings, mostRows: number): string =>
  `${render(findings, mostRows, { headline: (text) => `## kreplay: ${literal(text)}`, table: markdownTable })}\n`;
