// The "Beside the paper" part of a calibrated workload's section.

import { compareWithPaper } from '../calibration.ts';
import type { Grid } from '../grid.ts';
import { html, type Markup } from '../markup.ts';
import type { WorkloadSection } from '../model/workload-section.ts';
import { fromGrid, table } from './table.ts';

export function paperSection(section: WorkloadSection): Markup | false {
  const { comparison, view } = section;
  const paper = compareWithPaper(comparison);
  if (!paper) return false;
  const tableOf = (id: string, caption: string, grid: Grid, textFrom?: number): Markup =>
    table({ id: section.key(id), caption, ...fromGrid(grid), textFrom }, view);
  return html`<p>${[paper.note, ...comparison.caveats].join(' ')}</p>
${tableOf('claims', "The paper's claims", paper.claims, 3)}
<div class="pair"><div>${tableOf('paper-sizes', 'Memory statistics by bucket size', paper.buckets)}</div>
<div>${tableOf('paper-types', 'Memory statistics by type', paper.types)}</div></div>`;
}
