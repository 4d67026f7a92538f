import { parse, View } from 'vega';
import { compile, type TopLevelSpec } from 'vega-lite';
import { html } from './markup.ts';
import { printable } from './terminal.ts';

/**
 * Renders a chart as an SVG file, with its description in the `<title>`. There is no browser to measure text with, so
 * Vega estimates the widths of labels.
 */
export async function svgOf(spec: TopLevelSpec): Promise<string> {
  const svg = await new View(parse(compile(spec).spec), { renderer: 'none' }).toSVG();
  return svg.replace('>', () => html`><title>${printable(spec.description ?? '')}</title>`.text);
}
