import { csvOf } from '../../results/tidy.ts';
import type { Charts } from './charts.ts';

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `kind` is the end of the file's name. */
export async function saveFigure(charts: Charts, place: HTMLElement, kind: string): Promise<void> {
  const name = `${place.dataset.chart}.${kind}`;
  const spec = charts.specFor(place);
  if (kind === 'svg') download(name, await (await charts.draw(place)).view.toSVG());
  else if (kind === 'csv') download(name, csvOf((spec.data as { values: object[] }).values));
  else download(name, JSON.stringify(spec, undefined, 2));
}
