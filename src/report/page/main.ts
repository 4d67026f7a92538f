import embed from 'vega-embed';

/** Each chart's element holds its Vega-Lite spec, as JSON. */
async function draw(chart: HTMLElement): Promise<void> {
  const spec = JSON.parse(chart.textContent ?? '');
  await embed(chart, spec, { renderer: 'svg', actions: false });
}

for (const chart of document.querySelectorAll<HTMLElement>('.chart')) void draw(chart);
