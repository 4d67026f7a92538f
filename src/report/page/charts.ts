import embed, { type Result } from 'vega-embed';
import type { TopLevelSpec } from 'vega-lite';
import { specOf } from '../charts/chart.ts';
import type { PlacedChart } from '../sections/chart-collector.ts';

const MIN_WIDTH = 280;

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

  /**
   * Calls `replacePage` and takes the new page's charts. Each keeps its old picture until redrawn, so nothing jumps.
   */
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

  specFor(container: HTMLElement): TopLevelSpec {
    const { chart, about } = this.charts.get(container.dataset.chart ?? '') as PlacedChart;
    return specOf(chart, Math.max(MIN_WIDTH, container.clientWidth), about);
  }

  draw(container: HTMLElement): Promise<Result> {
    const result = this.drawn.get(container) ?? this.render(container);
    this.drawn.set(container, result);
    return result;
  }

  async drawAll(): Promise<void> {
    await Promise.all(this.containers.map((container) => this.draw(container)));
  }

  private get containers(): HTMLElement[] {
    return [...this.root.querySelectorAll<HTMLElement>('.chart')];
  }

  private async render(container: HTMLElement): Promise<Result> {
    const canvas = Object.assign(document.createElement('div'), { ariaHidden: 'true' });
    const result = await embed(canvas, this.specFor(container), {
      renderer: 'svg',
      actions: false,
      defaultStyle: false,
      tooltip: { theme: 'page' },
    });
    container.replaceChildren(canvas);
    container.dataset.drawn = '';
    return result;
  }
}
