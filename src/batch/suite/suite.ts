// Reads a suite's file, and expands its matrices and rules into a list of runs.

import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { appendToGroup } from '../../base/group-by.ts';
import { quote, suggestion } from '../../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../../base/limits.ts';
import { checkEncoding } from '../../io/encoding.ts';
import { readText } from '../../io/read-text.ts';
import { YamlFile } from '../../io/yaml/file.ts';
import { planRun } from '../../replay/plan.ts';
import { loadPlugins } from '../../replay/plugins/loader.ts';
import { AXES, isPolicyKind, POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { toleranceOf } from '../../results/compare/thresholds.ts';
import { type ConfigKey, defaultOf, type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { expandSource } from '../../workloads/read/file-set.ts';
import type { InputOptions } from '../../workloads/read/options.ts';
import { SHIPPED, shippedPath } from '../../workloads/read/shipped.ts';
import { readYamlText } from '../../workloads/read/yaml-text.ts';
import { Diagnostics } from '../../workloads/trace/diagnostics.ts';
import { combinations, countCombinations, type Lists, parsePolicyList } from '../matrix.ts';
import type { PlannedRun, WorkloadSource } from '../run-spec.ts';
import { type Matrix, type PolicySweep, SUITE_KEYS, type SuiteDocument, suiteSchema } from './schema.ts';

/** `{ name: rr, parameters: { quantum: [1ms, 5ms] } }` gives `rr:quantum=1ms` and `rr:quantum=5ms`. */
function specsOf(kind: PolicyKind, { name, parameters }: PolicySweep): string[] {
  const suffixes = combinations(parameters).map((values) =>
    Object.entries(values)
      .map(([key, value]) => `:${key}=${value}`)
      .join(''),
  );
  return parsePolicyList(kind, name).flatMap((spec) => suffixes.map((suffix) => spec + suffix));
}

/** Whether each list has the run's value. A policy that is listed without parameters matches it with any. */
function matchesLists(run: ReplayOptions, lists: Lists<ReplayOptions>): boolean {
  return (Object.entries(lists) as [ConfigKey, unknown[]][]).every(([key, values]) => {
    const actual = run[key] ?? (workloadMaySet(key) ? undefined : defaultOf(key));
    const isNamedBy = (value: unknown): boolean => isPolicyKind(key) && String(actual).startsWith(`${value}:`);
    return values.some((value) => JSON.stringify(value) === JSON.stringify(actual) || isNamedBy(value));
  });
}

export type Suite = Awaited<ReturnType<typeof readSuite>>;

type WorkloadEntry = SuiteDocument['workloads'][number];
type Path = readonly PropertyKey[];

class SuiteExpander {
  private readonly sources: WorkloadSource[];
  private runs: PlannedRun[] = [];

  constructor(
    private readonly file: YamlFile,
    private readonly document: SuiteDocument,
    private readonly folder: string,
  ) {
    this.sources = document.workloads.map((workload, index) => this.sourceOf(workload, ['workloads', index]));
    const names = new Set<string>();
    for (const [index, { name }] of this.sources.entries()) {
      if (names.has(name)) file.fail(['workloads', index], `two workloads are named ${quote(name)}; give one a name`);
      names.add(name);
    }
  }

  async expand(): Promise<PlannedRun[]> {
    const { document, file, sources } = this;
    const shared = await this.readLists(document.matrix, ['matrix']);
    for (const [index, { matrix, encoding }] of document.workloads.entries()) {
      const path = ['workloads', index];
      if (encoding !== undefined) await file.withErrorsAt([...path, 'encoding'], () => checkEncoding(encoding));
      await this.addRuns([sources[index]], { ...shared, ...(await this.readLists(matrix, [...path, 'matrix'])) }, path);
    }
    const all = this.runs;
    for (const [index, rule] of document.exclude.entries()) {
      const { named, lists } = await this.readRule(rule, ['exclude', index]);
      const excluded = ({ source, options }: PlannedRun): boolean =>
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

  private sourceOf({ file, name = file, matrix: _, ...input }: WorkloadEntry, path: Path): WorkloadSource {
    const shipped = SHIPPED.find((each) => each.name === file);
    const files = shipped ? [shippedPath(shipped)] : expandSource(resolve(this.folder, file));
    const shippedNames = SHIPPED.map((each) => each.name);
    if (!existsSync(files[0]))
      this.file.fail(path, `${quote(file)} is no file and no shipped workload; ${suggestion(file, shippedNames)}`);
    return { name, given: file, files, ...input, origin: input.origin ?? shipped?.origin };
  }

  private async readRule({ workload, ...matrix }: SuiteDocument['include'][number], path: Path) {
    const { file, sources } = this;
    const names = sources.map(({ name }) => name);
    const unknown = workload?.find((name) => !names.includes(name));
    if (unknown)
      file.fail([...path, 'workload'], `the suite has no workload ${quote(unknown)}; ${suggestion(unknown, names)}`);
    const named = sources.filter(({ name }) => workload?.includes(name) ?? true);
    return { named, lists: await this.readLists(matrix, path) };
  }

  /** Turns the lists of a matrix or a rule into values. Each is checked alone, so that an error has its line. */
  private async readLists(matrix: Matrix, path: Path): Promise<Lists<ReplayOptions>> {
    const lists = new Map<ConfigKey, unknown[]>();
    for (const [suiteKey, key] of SUITE_KEYS) {
      for (const [index, item] of matrix[suiteKey]?.entries() ?? []) {
        await this.file.withErrorsAt([...path, suiteKey, index], async () => {
          for (const value of isPolicyKind(key) ? specsOf(key, item as PolicySweep) : [item]) {
            await loadPlugins({ [key]: value }, this.folder);
            planRun({ [key]: value });
            appendToGroup(lists, key, value);
          }
        });
      }
    }
    return Object.fromEntries(lists);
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

  private distinctRunsInOrder(): PlannedRun[] {
    const workloadIndex = ({ source }: PlannedRun): number => this.sources.indexOf(source);
    // The workloads have not been read, so a setting that one may bring differs from any value that the suite gives.
    const overridable = SETTING_NAMES.filter(workloadMaySet);
    const identity = (run: PlannedRun): string =>
      JSON.stringify([workloadIndex(run), planRun(run.options).config, overridable.map((name) => run.options[name])]);
    const distinct = [...new Map(this.runs.map((run) => [identity(run), run])).values()];
    const by = (field: 'scale' | 'seed', a: PlannedRun, b: PlannedRun): number =>
      (a.options[field] ?? 1) - (b.options[field] ?? 1);
    return distinct.sort((a, b) => workloadIndex(a) - workloadIndex(b) || by('scale', a, b) || by('seed', a, b));
  }
}

/**
 * Reads and checks a suite, and loads the plugins that it names. Paths in it are relative to its folder. `encoding` is
 * that of the suite's own file. `strict` applies to that file, and to each workload that does not set it.
 */
export async function readSuite(path: string, { encoding, strict }: InputOptions = {}) {
  const diagnostics = new Diagnostics(strict);
  diagnostics.beginFile(path);
  const file = new YamlFile(path, await readYamlText(readText(path, path, encoding), path, 'suite', diagnostics));
  const document = file.read(suiteSchema);
  for (const workload of document.workloads) workload.strict ??= strict;
  const folder = dirname(path);
  const { results, ...baseline } = document.baseline;
  const thresholds = Object.entries(document.thresholds).map(([metric, value]) => [metric, String(value)]);
  for (const [metric, value] of thresholds)
    await file.withErrorsAt(['thresholds', metric], () => toleranceOf({ [metric]: value }));
  return {
    name: document.name ?? basename(path).replace(/\.\w+$/, ''),
    /** These are sorted by workload, scale and seed, so that each trace is read or generated only once. */
    runs: await new SuiteExpander(file, document, folder).expand(),
    baseline,
    /** The path of the results to compare with. */
    baselineResults: results && resolve(folder, results),
    thresholds: Object.fromEntries(thresholds),
    hostTiming: document.hostTiming,
    limits: { timeoutNs: document.timeout, memoryBytes: document.hostMemory },
    warnings: diagnostics.warnings,
  };
}
