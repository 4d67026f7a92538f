import embed, { type Result } from 'vega-embed';
import type { TopLevelSpec } from 'vega-lite';
import { specOf } from '../charts/chart.ts';
import type { PlacedChart } from '../sections/parts.ts';

const LEAST_WIDTH = 280;

/** Draws each chart when it comes near the screen, at the width that it has there. */
export class Charts {
  private figures: ReadonlyMap<string, PlacedChart> = new Map();
  private readonly drawn = new Map<HTMLElement, Promise<Result>>();
  private readonly watcher = new IntersectionObserver(
    (entries) => {
      for (const { target, isIntersecting } of entries) if (isIntersecting) void this.draw(target as HTMLElement);
    },
    { rootMargin: '400px' },
  );

  constructor(private readonly root: HTMLElement) {
    let width = innerWidth;
    addEventListener('resize', () => {
      if (innerWidth !== width) this.replace(this.figures, () => {});
      width = innerWidth;
    });
    addEventListener('beforeprint', () => void this.drawAll());
  }

  /** Until it is drawn again, a chart keeps its old picture, so that the page does not jump. */
  replace(figures: ReadonlyMap<string, PlacedChart>, replacePage: () => void): void {
    const pictures = new Map(this.places.map((place) => [place.dataset.chart, place.firstElementChild]));
    for (const result of this.drawn.values()) void result.then(({ finalize }) => finalize());
    this.drawn.clear();
    this.watcher.disconnect();
    this.figures = figures;
    replacePage();
    for (const place of this.places) {
      place.replaceChildren(...[pictures.get(place.dataset.chart) ?? []].flat());
      place.removeAttribute('data-drawn');
      this.watcher.observe(place);
    }
  }

  specFor(place: HTMLElement): TopLevelSpec {
    const { chart, about } = this.figures.get(place.dataset.chart ?? '') as PlacedChart;
    return specOf(chart, Math.max(LEAST_WIDTH, place.clientWidth), about);
  }

  draw(place: HTMLElement): Promise<Result> {
    const result = this.drawn.get(place) ?? this.render(place);
    this.drawn.set(place, result);
    return result;
  }

  async drawAll(): Promise<void> {
    await Promise.all(this.places.map((place) => this.draw(place)));
  }

  private get places(): HTMLElement[] {
    return [...this.root.querySelectorAll<HTMLElement>('.chart')];
  }

  private async render(place: HTMLElement): Promise<Result> {
    const canvas = Object.assign(document.createElement('div'), { ariaHidden: 'true' });
    const result = await embed(canvas, this.specFor(place), {
      renderer: 'svg',
      actions: false,
      defaultStyle: false,
      tooltip: { theme: 'page' },
    });
    place.replaceChildren(canvas);
    place.dataset.drawn = '';
    return result;
  }
}
