import { csvOf } from '../../results/tidy.ts';
import type { ChartRenderer } from './charts.ts';

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `extension` is `svg`, `csv` or `vl.json`. */
export async function saveChart(charts: ChartRenderer, container: HTMLElement, extension: string): Promise<void> {
  const name = `${container.dataset.chart}.${extension}`;
  const spec = charts.specFor(container);
  if (extension === 'svg') download(name, await (await charts.draw(container)).view.toSVG());
  else if (extension === 'csv') download(name, csvOf((spec.data as { values: object[] }).values));
  else download(name, JSON.stringify(spec, undefined, 2));
}
