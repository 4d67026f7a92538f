// What a sweep of CPUs shows: the speed-up, the count past which little is gained, and what bounds the time.

import { countOf } from '../../base/units.ts';
import { PATH_PARTS, type PathPart, type PathRow, totalOfPath } from '../../results/result.ts';
import { formatTime } from '../metric-text.ts';
import { errorOf } from '../time-error.ts';
import { DOUBT_ENDS, type DoubtEnd, valueAt } from './doubt.ts';
import type { Entry } from './entry.ts';
import type { Sweep } from './sweeps.ts';

/** More CPUs gain little if they save less than this share of the time. */
const LITTLE_GAIN = 0.1;
/** A sentence names at most this many commands of a critical path. */
const MAX_NAMED = 3;

export const PATH_WORDS: Readonly<Record<PathPart, string>> = {
  runningUs: 'running',
  queuedUs: 'waiting for a CPU',
  sleepUs: 'waiting for a timer or the outside',
  diskUs: 'waiting for the disk or memory',
};

const percent = (share: number): string => `${Math.round(100 * share)}%`;

/** The speed-up is over the fewest CPUs of the sweep, and so is the `ideal`. `knee` is absent if it was not reached. */
function speedUpAt({ label, points: all }: Sweep['lines'][number], end?: DoubtEnd) {
  const [{ entry: base, x: fewest }] = all;
  const points = all.map(({ entry, x: cpus }) => {
    const elapsedUs = valueAt(entry, 'run.elapsedUs', end);
    return { entry, cpus, elapsedUs, speedUp: valueAt(base, 'run.elapsedUs', end) / elapsedUs, ideal: cpus / fewest };
  });
  const most = points[points.length - 1];
  // A step from 31 CPUs to 32 saves little in any workload, so the sweep must go on to twice the count.
  const knee = points.find(
    ({ cpus, elapsedUs }, index) =>
      most.cpus >= 2 * cpus && points.slice(index).every((later) => 1 - later.elapsedUs / elapsedUs < LITTLE_GAIN),
  );
  return { label, colour: base.colour, points, most, knee, error: base.timeCheck ? errorOf(base.timeCheck) : 0 };
}

/** `atEnds` has the same at both ends of the doubt in the tracer's overhead, if the runs were replayed there. */
function speedUpOf(line: Sweep['lines'][number]) {
  const atEnds = DOUBT_ENDS.map((end) => speedUpAt(line, end));
  return { ...speedUpAt(line), atEnds: atEnds.filter(({ points }) => points.every(({ speedUp }) => speedUp > 0)) };
}

export type SpeedUp = ReturnType<typeof speedUpOf>;

/** Gives a speed-up for each line of the sweep of CPUs, if there is one. */
export function speedUpsOf(sweeps: readonly Sweep[]): SpeedUp[] {
  const lines = sweeps.find(({ name }) => name === 'cpus')?.lines ?? [];
  const isTimed = ({ metrics }: Entry): boolean => 'proc.forks' in metrics && metrics['run.elapsedUs'] > 0;
  return lines.filter(({ points }) => points.every(({ entry }) => isTimed(entry))).map(speedUpOf);
}

export const formatSpeedUp = (speedUp: number): string => `×${speedUp.toFixed(speedUp < 10 ? 2 : 1)}`;

/** For example: "×3.71 on 4 CPUs (1.2 s, from 4.45 s on 1). Little is gained past 4 CPUs: ..." */
export function speedUpSentence({ points, most, knee, error, atEnds }: SpeedUp): string {
  const [first] = points;
  const named = knee && knee !== first ? knee : most;
  const { cpus, speedUp, elapsedUs } = named;
  const speedUps = [speedUp, ...atEnds.map((each) => each.points[points.indexOf(named)].speedUp)];
  const [low, high] = [Math.min(...speedUps), Math.max(...speedUps)].map(formatSpeedUp);
  const range = low === high ? '' : ` Within the doubt of the tracer's overhead it is ${low} to ${high}.`;
  const gain = `${formatSpeedUp(speedUp)} on ${countOf(cpus, 'CPU')} (${formatTime(elapsedUs)}, from ${formatTime(first.elapsedUs)} on ${first.cpus}).`;
  const end = atEnds.some((each) => each.knee?.cpus !== knee?.cpus)
    ? "Where the gain stops depends on the tracer's overhead."
    : knee
      ? `Little is gained past ${countOf(knee.cpus, 'CPU')}: no count up to ${most.cpus} saves ${percent(LITTLE_GAIN)} more.`
      : 'The sweep ends too soon to show where the gain stops.';
  const doubt = error > LITTLE_GAIN ? ` A step that saves under ${percent(error)} is within the replay's error.` : '';
  return `${gain}${range} ${end}${doubt}`;
}

export const KNEE_RULE = `Little is gained past the fewest CPUs from which no larger count saves ${percent(LITTLE_GAIN)} of the time, provided that the sweep goes on to twice as many.`;

/** A replay cannot know what a program would have done with more CPUs. */
export const FIXED_WORK_NOTE =
  'The replay keeps the recorded threads and jobs; a program that adapts to more CPUs may gain more.';

export const nameOfPathRow = ({ command, pid }: PathRow): string =>
  pid === undefined ? command : `${command} (pid ${pid})`;

export const timeInPart = (path: readonly PathRow[], part: PathPart): number =>
  path.reduce((sum, row) => sum + row[part], 0);

/** For example: "81% running, 19% waiting for a CPU. By command: 70% cc1, 21% ld (pid 412)." */
export function pathSentence(path: readonly PathRow[]): string {
  const totalUs = path.reduce((sum, row) => sum + totalOfPath(row), 0);
  const largest = (items: readonly (readonly [name: string, us: number])[]) =>
    items.filter(([, us]) => us >= 0.01 * totalUs).sort(([, a], [, b]) => b - a);
  const parts = largest(PATH_PARTS.map((part) => [PATH_WORDS[part], timeInPart(path, part)]));
  const commands = largest(path.map((row) => [nameOfPathRow(row), totalOfPath(row)])).slice(0, MAX_NAMED);
  const what = parts.map(([words, us]) => `${percent(us / totalUs)} ${words}`).join(', ');
  const who = commands.map(([name, us]) => `${percent(us / totalUs)} ${name}`).join(', ');
  return `${what}.${who && ` By command: ${who}.`}`;
}
