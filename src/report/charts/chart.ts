import type { TopLevelSpec } from 'vega-lite';
import { GIB, KIB, MIB } from '../../units.ts';
import type { LabelledRun } from '../comparison.ts';

export interface Chart {
  /** The end of its spec's file name. */
  readonly name: string;
  readonly title: string;
  /** How to read it. */
  readonly caption: string;
  readonly wide?: boolean;
  readonly spec: TopLevelSpec;
}

/** A run to be drawn. A policy has one colour throughout a report. */
export interface DrawnRun extends LabelledRun {
  readonly colour: string;
}

export const WIDTH = 400;
export const ROW_HEIGHT = 28;

export const byteUnit = (largest: number): { bytes: number; name: string } => {
  if (largest >= 2 * GIB) return { bytes: GIB, name: 'GiB' };
  return largest >= 2 * MIB ? { bytes: MIB, name: 'MiB' } : { bytes: KIB, name: 'KiB' };
};

export const labelsOf = (runs: readonly DrawnRun[]): string[] => runs.map(({ label }) => label);

/** The data and size of a chart with one row for each run. Each value names its run in the field `run`. */
export function rowFrame(runs: readonly DrawnRun[], values: object[]) {
  return { data: { values }, width: WIDTH, height: ROW_HEIGHT * runs.length };
}

export function rowAxis(runs: readonly DrawnRun[]) {
  const axis = { ticks: false, domain: false, labelPadding: 6 };
  return { field: 'run', type: 'nominal', title: null, sort: labelsOf(runs), axis } as const;
}

export function runColour(runs: readonly DrawnRun[]) {
  const scale = { domain: labelsOf(runs), range: runs.map(({ colour }) => colour) };
  return { field: 'run', type: 'nominal', title: null, scale } as const;
}

/** An axis from 0 to 100%. */
export function shareAxis(field: string, title: string) {
  const domain: number[] = [0, 1];
  return { field, type: 'quantitative', title, scale: { domain }, axis: { format: '%', tickCount: 5 } } as const;
}
