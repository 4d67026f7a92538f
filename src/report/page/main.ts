// The report's script in the browser. It renders the page again after each choice, and keeps the choices in the URL.

import { tidyCsv } from '../../results/tidy.ts';
import type { ReportData } from '../model/data.ts';
import { View } from '../model/view.ts';
import { renderPage } from '../sections/page.ts';
import { ChartRenderer, download } from './charts.ts';

/** Under this key, the URL's fragment may also name an element to scroll to. */
const ANCHOR_KEY = 'at';

async function readData(): Promise<ReportData> {
  const bytes = Uint8Array.from(atob(document.getElementById('data')?.textContent ?? ''), (byte) => byte.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'))).json();
}

/** Calls `replace`, and restores the open details, the tables' scrolling, the focus and its place on the screen. */
function preservingReaderState(root: HTMLElement, replace: () => void): void {
  const details = [...root.querySelectorAll('details')].map(({ id, open }) => ({ id, open }));
  const scrolled = [...root.querySelectorAll('.table')]
    .filter(({ scrollLeft }) => scrollLeft > 0)
    .map(({ id, scrollLeft }) => ({ id, scrollLeft }));
  const focus = document.activeElement?.id ?? '';
  const top = document.getElementById(focus)?.getBoundingClientRect().top;
  replace();
  for (const { id, open } of details) document.getElementById(id)?.toggleAttribute('open', open);
  for (const { id, scrollLeft } of scrolled) document.getElementById(id)?.scrollTo({ left: scrollLeft });
  const control = document.getElementById(focus);
  control?.focus({ preventScroll: true });
  if (control && top !== undefined) scrollBy(0, control.getBoundingClientRect().top - top);
}

class Report {
  private view = new View();
  private readonly root = document.getElementById('report') as HTMLElement;
  private readonly charts = new ChartRenderer(this.root);

  constructor(private readonly data: ReportData) {
    this.render();
    this.syncWithUrl();
    addEventListener('popstate', () => this.syncWithUrl());
    this.root.addEventListener('change', ({ target }) => this.onChange(target as HTMLInputElement | HTMLSelectElement));
    this.root.addEventListener('click', (event) => this.onClick(event));
  }

  /** Shows the view in the URL's fragment, and scrolls to the element that it names. */
  private syncWithUrl(): void {
    const text = location.hash.slice(1);
    const address = new View(text.includes('=') || !text ? text : `${ANCHOR_KEY}=${text}`);
    const view = address.with(ANCHOR_KEY, '');
    if (view.toString() !== this.view.toString()) {
      this.view = view;
      this.render();
    }
    const anchor = document.getElementById(address.get(ANCHOR_KEY) ?? '');
    anchor?.setAttribute('tabindex', '-1');
    anchor?.focus({ preventScroll: true });
    anchor?.scrollIntoView();
  }

  private navigate(view: View): void {
    history.pushState(undefined, '', `#${view}`);
    this.syncWithUrl();
  }

  private render(): void {
    const { body, charts } = renderPage(this.data, this.view);
    document.documentElement.dataset.theme = this.view.get('theme') ?? '';
    preservingReaderState(this.root, () =>
      this.charts.replace(charts, () => Object.assign(this.root, { innerHTML: body.text })),
    );
    for (const link of this.root.querySelectorAll<HTMLAnchorElement>('a[href^="#"]'))
      link.hash = `${this.view.with(ANCHOR_KEY, link.hash.slice(1))}`;
  }

  private onChange({ dataset: { key }, type, value }: HTMLInputElement | HTMLSelectElement): void {
    if (key) this.navigate(type === 'checkbox' ? this.view.toggled(key, value) : this.view.with(key, value));
  }

  private onClick({ target }: MouseEvent): void {
    const button = (target as Element).closest('button');
    if (!button) return;
    const { key, save } = button.dataset;
    const chart = button.closest('figure')?.querySelector<HTMLElement>('.chart');
    if (key) this.navigate(this.view.with(key, button.value));
    else if (save && chart) void this.charts.save(chart, save);
    else if (save) download('results.csv', tidyCsv(this.data.results.runs));
    else if (button.id === 'reset') this.navigate(new View());
    else void this.charts.drawAll().then(() => print());
  }
}

void readData().then((data) => {
  new Report(data);
  document.body.dataset.ready = '';
});
