import embed, { type Result } from 'vega-embed';
import type { TopLevelSpec } from 'vega-lite';
import { csvOf } from '../../results/tidy.ts';
import { type PlacedChart, specOf } from '../charts/chart.ts';

const MIN_WIDTH = 280;
const EMBED_OPTIONS = { renderer: 'svg', actions: false, defaultStyle: false, tooltip: { theme: 'page' } } as const;

export function download(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text]));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Draws each chart when it comes near the screen, at the width that it has there. */
export class ChartRenderer {
  private charts: ReadonlyMap<string, PlacedChart> = new Map();
  private readonly drawn = new Map<HTMLElement, Promise<Result>>();
  private readonly observer = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) if (isIntersecting) void this.draw(target as HTMLElement);
    },
    { rootMargin: '400px' },
  );

  constructor(private readonly root: HTMLElement) {
    let width = innerWidth;
    addEventListener('resize', () => {
      if (innerWidth !== width) this.replace(this.charts, () => {});
      width = innerWidth;
    });
    addEventListener('beforeprint', () => void this.drawAll());
  }

  /** Calls `replacePage` and takes its charts. Each keeps its old picture until redrawn, so that nothing jumps. */
  replace(charts: ReadonlyMap<string, PlacedChart>, replacePage: () => void): void {
    const pictures = new Map(
      this.containers.map((container) => [container.dataset.chart, container.firstElementChild]),
    );
    for (const result of this.drawn.values()) void result.then(({ finalize }) => finalize());
    this.drawn.clear();
    this.observer.disconnect();
    this.charts = charts;
    replacePage();
    for (const container of this.containers) {
      container.replaceChildren(...[pictures.get(container.dataset.chart) ?? []].flat());
      container.removeAttribute('data-drawn');
      this.observer.observe(container);
    }
  }

  private specFor(container: HTMLElement): TopLevelSpec {
    const chart = this.charts.get(container.dataset.chart ?? '') as PlacedChart;
    return specOf(chart, Math.max(MIN_WIDTH, container.clientWidth));
  }

  private draw(container: HTMLElement): Promise<Result> {
    const result = this.drawn.get(container) ?? this.render(container);
    this.drawn.set(container, result);
    return result;
  }

  /** `extension` is `svg`, `csv` or `vl.json`. */
  async save(container: HTMLElement, extension: string): Promise<void> {
    const name = `${container.dataset.chart}.${extension}`;
    const spec = this.specFor(container);
    if (extension === 'svg') download(name, await (await this.draw(container)).view.toSVG());
    else if (extension === 'csv') download(name, csvOf((spec.data as { values: object[] }).values));
    else download(name, JSON.stringify(spec, undefined, 2));
  }

  async drawAll(): Promise<void> {
    await Promise.all(this.containers.map((container) => this.draw(container)));
  }

  private get containers(): HTMLElement[] {
    return [...this.root.querySelectorAll<HTMLElement>('.chart')];
  }

  private async render(container: HTMLElement): Promise<Result> {
    const canvas = Object.assign(document.createElement('div'), { ariaHidden: 'true' });
    const result = await embed(canvas, this.specFor(container), EMBED_OPTIONS);
    container.replaceChildren(canvas);
    container.dataset.drawn = '';
    return result;
  }
}
