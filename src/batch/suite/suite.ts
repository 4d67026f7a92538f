import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { quote, suggestion } from '../../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../../base/limits.ts';
import { checkEncoding } from '../../io/encoding.ts';
import { readText } from '../../io/read-text.ts';
import { YamlFile } from '../../io/yaml/file.ts';
import { planRun } from '../../replay/plan.ts';
import { AXES, POLICY_KINDS } from '../../results/axes.ts';
import { toleranceOf } from '../../results/compare/thresholds.ts';
import { type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import type { SuiteInfo } from '../../results/result.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { expandSource } from '../../workloads/read/file-set.ts';
import type { InputOptions } from '../../workloads/read/options.ts';
import { SHIPPED, shippedPath } from '../../workloads/read/shipped.ts';
import { readYamlText } from '../../workloads/read/yaml-text.ts';
import { Diagnostics } from '../../workloads/trace/diagnostics.ts';
import { combinations, countCombinations, type Lists } from '../matrix.ts';
import type { HostLimits } from '../pool/pool.ts';
import type { WorkloadSource } from '../run-spec.ts';
import { matchesLists, readLists } from './lists.ts';
import { type Rule, type SuiteDocument, suiteSchema } from './schema.ts';

/** One run that a suite asks for. */
export interface SuiteRun {
  readonly source: WorkloadSource;
  readonly options: ReplayOptions;
}

export interface Suite extends Pick<SuiteInfo, 'name' | 'baseline' | 'thresholds'> {
  /** These are sorted by workload, scale and seed, so that each trace is read or generated only once. */
  readonly runs: readonly SuiteRun[];
  /** The path of the results to compare with. */
  readonly baselineResults: string | undefined;
  readonly hostTiming: boolean;
  readonly limits: HostLimits;
  readonly warnings: readonly string[];
}

type Path = readonly PropertyKey[];

/** Expands a suite's matrices and rules into its list of runs. */
class SuiteExpander {
  private readonly sources: WorkloadSource[];
  private runs: SuiteRun[] = [];

  constructor(
    private readonly file: YamlFile,
    private readonly document: SuiteDocument,
    private readonly folder: string,
  ) {
    this.sources = document.workloads.map((workload, index) => this.sourceOf(workload, ['workloads', index]));
    const names = new Set<string>();
    const duplicate = this.sources.findIndex(({ name }, index) => names.add(name).size === index);
    if (duplicate >= 0)
      file.fail(
        ['workloads', duplicate],
        `two workloads are named ${quote(this.sources[duplicate].name)}; give one a name`,
      );
  }

  async expand(): Promise<SuiteRun[]> {
    const { document, file, folder, sources } = this;
    const shared = await readLists(document.matrix, file, ['matrix'], folder);
    for (const [index, { matrix, encoding }] of document.workloads.entries()) {
      const path = ['workloads', index];
      if (encoding !== undefined) await file.withErrorsAt([...path, 'encoding'], () => checkEncoding(encoding));
      await this.addRuns(
        [sources[index]],
        { ...shared, ...(await readLists(matrix, file, [...path, 'matrix'], folder)) },
        path,
      );
    }
    const all = this.runs;
    for (const [index, rule] of document.exclude.entries()) {
      const { named, lists } = await this.readRule(rule, ['exclude', index]);
      const excluded = ({ source, options }: SuiteRun): boolean =>
        named.includes(source) && matchesLists(options, lists);
      if (!all.some(excluded)) file.fail(['exclude', index], 'this rule matches no run');
      this.runs = this.runs.filter((run) => !excluded(run));
    }
    for (const [index, rule] of document.include.entries()) {
      const { named, lists } = await this.readRule(rule, ['include', index]);
      await this.addRuns(named, lists, ['include', index]);
    }
    if (this.runs.length === 0) file.fail(['exclude'], 'no run is left');
    this.checkBaseline();
    return this.distinctRunsInOrder();
  }

  private sourceOf(
    { file, name = file, matrix: _, ...input }: SuiteDocument['workloads'][number],
    path: Path,
  ): WorkloadSource {
    const shipped = SHIPPED.find((each) => each.name === file);
    const files = shipped ? [shippedPath(shipped)] : expandSource(resolve(this.folder, file));
    const shippedNames = SHIPPED.map((each) => each.name);
    if (!existsSync(files[0]))
      this.file.fail(path, `${quote(file)} is no file and no shipped workload; ${suggestion(file, shippedNames)}`);
    return { name, given: file, files, ...input, origin: input.origin ?? shipped?.origin };
  }

  private async readRule({ workload, ...matrix }: Rule, path: Path) {
    const names = this.sources.map(({ name }) => name);
    const unknown = workload?.find((name) => !names.includes(name));
    if (unknown)
      this.file.fail(
        [...path, 'workload'],
        `the suite has no workload ${quote(unknown)}; ${suggestion(unknown, names)}`,
      );
    const named = this.sources.filter(({ name }) => workload?.includes(name) ?? true);
    return { named, lists: await readLists(matrix, this.file, path, this.folder) };
  }

  private async addRuns(sources: readonly WorkloadSource[], lists: Lists<ReplayOptions>, path: Path): Promise<void> {
    if (this.runs.length + sources.length * countCombinations(lists) > MAX_RUNS)
      this.file.fail(path, tooMany(MAX_RUNS, 'runs'));
    const added = combinations<ReplayOptions>(lists);
    await this.file.withErrorsAt(path, () => added.map((options) => planRun(options)));
    this.runs = this.runs.concat(sources.flatMap((source) => added.map((options) => ({ source, options }))));
  }

  private checkBaseline(): void {
    for (const kind of POLICY_KINDS) {
      const wanted = this.document.baseline[kind];
      const used = [...new Set(this.runs.map(({ options }) => options[kind] ?? AXES[kind].defaultPolicy))];
      if (wanted !== undefined && !used.includes(wanted))
        this.file.fail(['baseline', kind], `no run has the ${kind} ${quote(wanted)}; ${suggestion(wanted, used)}`);
    }
  }

  private distinctRunsInOrder(): SuiteRun[] {
    const workloadIndex = ({ source }: SuiteRun): number => this.sources.indexOf(source);
    // The workloads have not been read, so a setting that one may bring differs from any value that the suite gives.
    const overridable = SETTING_NAMES.filter(workloadMaySet);
    const identity = (run: SuiteRun): string =>
      JSON.stringify([workloadIndex(run), planRun(run.options).config, overridable.map((name) => run.options[name])]);
    const distinct = [...new Map(this.runs.map((run) => [identity(run), run])).values()];
    const by = (field: 'scale' | 'seed', a: SuiteRun, b: SuiteRun): number =>
      (a.options[field] ?? 1) - (b.options[field] ?? 1);
    return distinct.sort((a, b) => workloadIndex(a) - workloadIndex(b) || by('scale', a, b) || by('seed', a, b));
  }
}

/**
 * Reads and checks a suite, and loads the plugins that it names. Paths in it are relative to its folder. `encoding` is
 * that of the suite's own file. `strict` applies to that file, and to each workload that does not set it.
 */
export async function readSuite(path: string, { encoding, strict }: InputOptions = {}): Promise<Suite> {
  const diagnostics = new Diagnostics(strict);
  diagnostics.beginFile(path);
  const file = new YamlFile(path, await readYamlText(readText(path, path, encoding), path, 'suite', diagnostics));
  const document = file.read(suiteSchema);
  for (const workload of document.workloads) workload.strict ??= strict;
  const folder = dirname(path);
  const { results, ...baseline } = document.baseline;
  const thresholds = Object.fromEntries(
    Object.entries(document.thresholds).map(([metric, value]) => [metric, String(value)]),
  );
  for (const [metric, value] of Object.entries(thresholds))
    await file.withErrorsAt(['thresholds', metric], () => toleranceOf({ [metric]: value }));
  return {
    name: document.name ?? basename(path).replace(/\.\w+$/, ''),
    runs: await new SuiteExpander(file, document, folder).expand(),
    baseline,
    baselineResults: results && resolve(folder, results),
    thresholds,
    hostTiming: document.hostTiming,
    limits: { timeoutNs: document.timeout, memoryBytes: document.hostMemory },
    warnings: diagnostics.warnings,
  };
}
