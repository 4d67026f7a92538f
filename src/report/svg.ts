import { parse, View } from 'vega';
import { compile, type TopLevelSpec } from 'vega-lite';
import { html } from './markup.ts';
import { printable } from './terminal.ts';

/**
 * A chart as a file for a paper, with its description as a title that is not drawn. With no browser to measure text,
 * its widths are estimates.
 */
export async function svgOf(spec: TopLevelSpec): Promise<string> {
  const svg = await new View(parse(compile(spec).spec), { renderer: 'none' }).toSVG();
  return svg.replace('>', () => html`><title>${printable(spec.description ?? '')}</title>`.text);
}
