// The report in a browser: it makes the page anew for each choice, and keeps the choices in the address.

import { tidyCsv } from '../../results/tidy.ts';
import type { ReportData } from '../model/data.ts';
import { View } from '../model/view.ts';
import { renderPage } from '../sections/page.ts';
import { Charts } from './charts.ts';
import { keepingPlace } from './place.ts';
import { download, saveFigure } from './save.ts';

/** Besides the view, the address may name the part of the page to go to. */
const AT = 'at';

async function readData(): Promise<ReportData> {
  const bytes = Uint8Array.from(atob(document.getElementById('data')?.textContent ?? ''), (sign) => sign.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
}

class Report {
  private view = new View();
  private readonly root = document.getElementById('report') as HTMLElement;
  private readonly charts = new Charts(this.root);

  constructor(private readonly data: ReportData) {
    this.render();
    this.follow();
    addEventListener('popstate', () => this.follow());
    this.root.addEventListener('change', ({ target }) => this.changed(target as HTMLInputElement | HTMLSelectElement));
    this.root.addEventListener('click', (event) => this.clicked(event));
  }

  /** Shows what the address says. */
  private follow(): void {
    const text = location.hash.slice(1);
    const address = new View(text.includes('=') || !text ? text : `${AT}=${text}`);
    const view = address.with(AT, '');
    if (view.toString() !== this.view.toString()) {
      this.view = view;
      this.render();
    }
    const place = document.getElementById(address.get(AT) ?? '');
    place?.setAttribute('tabindex', '-1');
    place?.focus({ preventScroll: true });
    place?.scrollIntoView();
  }

  private go(view: View): void {
    history.pushState(undefined, '', `#${view}`);
    this.follow();
  }

  private render(): void {
    const { body, figures } = renderPage(this.data, this.view);
    document.documentElement.dataset.theme = this.view.get('theme') ?? '';
    keepingPlace(this.root, () =>
      this.charts.replace(figures, () => Object.assign(this.root, { innerHTML: body.text })),
    );
    for (const link of this.root.querySelectorAll<HTMLAnchorElement>('a[href^="#"]'))
      link.hash = `${this.view.with(AT, link.hash.slice(1))}`;
  }

  private changed({ dataset: { key }, type, value }: HTMLInputElement | HTMLSelectElement): void {
    if (key) this.go(type === 'checkbox' ? this.view.toggled(key, value) : this.view.with(key, value));
  }

  private clicked({ target }: MouseEvent): void {
    const button = (target as Element).closest('button');
    if (!button) return;
    const { key, save } = button.dataset;
    const chart = button.closest('figure')?.querySelector<HTMLElement>('.chart');
    if (key) this.go(this.view.with(key, button.value));
    else if (save && chart) void saveFigure(this.charts, chart, save);
    else if (save) download('results.csv', tidyCsv(this.data.results.runs));
    else if (button.id === 'reset') this.go(new View());
    else void this.charts.drawAll().then(() => print());
  }
}

void readData().then((data) => {
  new Report(data);
  document.body.dataset.ready = '';
});
