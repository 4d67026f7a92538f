// Formats findings for a terminal, or as Markdown for a pull request.

import { formatCount } from '../base/units.ts';
import type { Findings, TitledGrid } from './grid.ts';
import { gridText, printable } from './terminal.ts';

/** Formats each table that has rows, and says how many of them are left out. */
function tableBlocks({ tables }: Findings, maxRows: number, format: (table: TitledGrid) => string): string[] {
  return tables
    .filter(({ rows }) => rows.length > 0)
    .flatMap(({ title, rows, ...grid }) => [
      format({ ...grid, title: `${title} (${formatCount(rows.length)})`, rows: rows.slice(0, maxRows) }),
      ...(rows.length > maxRows ? [`And ${formatCount(rows.length - maxRows)} more; --all shows them.`] : []),
    ]);
}

const textTable = (table: TitledGrid): string => `${table.title}\n${gridText(table, table.textColumns)}`;

export const findingsText = (findings: Findings, maxRows: number): string =>
  [printable(findings.headline), ...tableBlocks(findings, maxRows, textTable)].join('\n\n');

/**
 * Escapes text for Markdown. Anything but plain words and numbers goes in a code span, because GitHub finds mentions,
 * links and emoji even in escaped text. Inside a table, `|` needs a backslash even in a code span, and must not follow
 * one.
 */
function escapeMarkdown(raw: string): string {
  const text = printable(raw);
  if (/^(?:[\p{L}\p{N} ,;%+×=()'-]|[.:](?= |$)|(?<=\d)[.:](?=\d))*$/u.test(text)) return text;
  const fence = '`'.repeat(1 + Math.max(0, ...(text.match(/`+/g) ?? []).map(({ length }) => length)));
  return `${fence} ${text.replaceAll('\\|', '\\ |').replaceAll('|', '\\|')} ${fence}`;
}

function markdownTable({ title, head, rows, textColumns }: TitledGrid): string {
  const rule = head.map((_, column) => (column < textColumns ? '---' : '--:'));
  const lines = [head, rule, ...rows.map((row) => row.map(escapeMarkdown))].map((cells) => `| ${cells.join(' | ')} |`);
  return `### ${title}\n\n${lines.join('\n')}`;
}

export const findingsMarkdown = (findings: Findings, maxRows: number): string =>
  `${[`## kreplay: ${escapeMarkdown(findings.headline)}`, ...tableBlocks(findings, maxRows, markdownTable)].join('\n\n')}\n`;
