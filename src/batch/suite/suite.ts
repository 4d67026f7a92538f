// Reads a suite's file, and expands its matrices and rules into a list of runs.

import { basename, dirname, resolve } from 'node:path';
import { appendToGroup } from '../../base/group-by.ts';
import { InputError, orInputError, quote, suggestion } from '../../base/input-error.ts';
import { MAX_RUNS, tooMany } from '../../base/limits.ts';
import { checkEncoding } from '../../io/encoding.ts';
import { readText } from '../../io/read-text.ts';
import { YamlFile } from '../../io/yaml/file.ts';
import { readMachineFile } from '../../replay/machine-file.ts';
import { configFor, planRun, planSettings } from '../../replay/plan.ts';
import { loadPlugin, type PluginFile, pluginLabelOf } from '../../replay/plugins/loader.ts';
import { choosePolicy } from '../../replay/policy-choice.ts';
import { AXES, isPolicyKind, POLICY_KINDS, type PolicyKind } from '../../results/axes.ts';
import { toleranceOf } from '../../results/compare/thresholds.ts';
import { type ConfigKey, type ReplayOptions, workloadMaySet } from '../../results/config.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { isMachineFile } from '../../results/value-types.ts';
import { gatedMetrics } from '../../results/verdict/judge.ts';
import { parseLimit } from '../../results/verdict/limits.ts';
import type { InputOptions } from '../../workloads/read/options.ts';
import { readYamlText } from '../../workloads/read/yaml-text.ts';
import { Diagnostics } from '../../workloads/trace/diagnostics.ts';
import { combinations, countCombinations, type Lists, parsePolicyList } from '../matrix.ts';
import type { PlannedRun, WorkloadSource } from '../run-spec.ts';
import { matchesLists } from './exclude.ts';
import { nativeRunsIn } from './native.ts';
import { findSource, spellingOnDisk } from './paths.ts';
import { RecordedCpus } from './recorded-cpus.ts';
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

export type Suite = Awaited<ReturnType<typeof readSuite>>;

type Path = readonly PropertyKey[];

/** A run, with the place in the file that asks for it. */
type ListedRun = PlannedRun & { readonly path: Path };

/**
 * A trace that cannot be read or a module that cannot be loaded is no mistake in the suite, so it only gives its own
 * runs a `problem`. In a dry run it is an error like any other.
 */
class SuiteExpander {
  private readonly sources: WorkloadSource[] = [];
  private runs: ListedRun[] = [];
  private readonly recordedCpus = new RecordedCpus();
  /** Each module is tried only once, since one that hangs takes long to refuse. */
  private readonly plugins = new Map<string, Promise<PluginFile>>();
  /** By policy spec, the reason why a module cannot be used with those parameters. */
  private readonly pluginProblems = new Map<string, string>();

  constructor(
    private readonly file: YamlFile,
    private readonly document: SuiteDocument,
    private readonly folder: string,
    private readonly isDryRun: boolean,
  ) {}

  /** The runs are sorted by workload, scale and seed, so that each trace is read or generated only once. */
  async expand(): Promise<{ runs: PlannedRun[]; native: PlannedRun[] }> {
    const { document, file, sources, folder, isDryRun } = this;
    await this.findSources();
    const native = await nativeRunsIn(file, document, sources, { folder, isDryRun });
    const shared = await this.readLists(document.matrix, ['matrix']);
    for (const [index, { matrix }] of document.workloads.entries()) {
      const path = ['workloads', index];
      this.addRuns([sources[index]], { ...shared, ...(await this.readLists(matrix, [...path, 'matrix'])) }, path);
    }
    const all = this.runs;
    for (const [index, rule] of document.exclude.entries()) {
      const { named, lists } = await this.readRule(rule, ['exclude', index]);
      const candidates = all.filter(({ source }) => named.includes(source));
      const excluded = new Set<PlannedRun>();
      for (const run of candidates) if (await this.matches(run, lists)) excluded.add(run);
      // The defaults of a run with a problem are not all known, so the rule may be meant for it.
      if (excluded.size === 0 && !candidates.some(({ problem }) => problem))
        file.fail(['exclude', index], 'this rule matches no run');
      this.runs = this.runs.filter((run) => !excluded.has(run));
    }
    for (const [index, rule] of document.include.entries()) {
      const { named, lists } = await this.readRule(rule, ['include', index]);
      this.addRuns(named, lists, ['include', index]);
    }
    if (this.runs.length + native.length === 0) file.fail(['exclude'], 'no run is left');
    for (const [index, { path, ...run }] of this.runs.entries()) {
      await file.withErrorsAt(path, async () => {
        planSettings(run.options, run.source.header?.defaults);
        this.runs[index] = { ...(await this.recordedCpus.resolve(run)), path };
      });
    }
    this.checkBaseline();
    const runs = this.distinctRunsInOrder().map(({ source, options, problem }) => ({ source, options, problem }));
    return { runs, native };
  }

  /** In a run and in a rule alike, `recorded` stands for its number, if the workload gives one. */
  private async matches(run: PlannedRun, lists: Lists<ReplayOptions>): Promise<boolean> {
    if (!lists.cpus) return matchesLists(run, lists);
    const counts: ReplayOptions['cpus'][] = [];
    for (const value of [run.options.cpus, ...lists.cpus])
      counts.push(await this.recordedCpus.valueFor(run.source, value));
    const [cpus, ...wanted] = counts;
    return matchesLists({ ...run, options: { ...run.options, cpus } }, { ...lists, cpus: wanted });
  }

  private async findSources(): Promise<void> {
    const { file, sources } = this;
    for (const [index, entry] of this.document.workloads.entries()) {
      const { file: given, name = given.normalize(), matrix: _, native: _native, ...input } = entry;
      const [path, { encoding }] = [['workloads', index], input];
      if (encoding !== undefined) await file.withErrorsAt([...path, 'encoding'], () => checkEncoding(encoding));
      if (sources.some((source) => source.name === name))
        file.fail(path, `two workloads are named ${quote(name)}; give one a name`);
      const source = await findSource(this.folder, given, name, input);
      if (source.problem && this.isDryRun) file.fail(path, source.problem);
      sources.push(source);
    }
  }

  /** Checks a policy spec, and loads the module that it may name. Gives the spec by which results know the policy. */
  private async readPolicy(kind: PolicyKind, typed: string): Promise<string> {
    const [spec, path] = [typed.normalize(), pluginLabelOf(typed)];
    if (path === undefined) {
      choosePolicy(kind, spec);
      return spec;
    }
    const label = path.normalize();
    const loading =
      this.plugins.get(label) ??
      loadPlugin(label, resolve(this.folder, spellingOnDisk(this.folder, path)), { tryFirst: true });
    this.plugins.set(label, loading);
    const outcome = await orInputError(loading.then(() => choosePolicy(kind, spec)));
    if (outcome instanceof InputError && this.isDryRun) throw outcome;
    if (outcome instanceof InputError) this.pluginProblems.set(spec, outcome.message);
    return spec;
  }

  private problemOf({ name, problem }: WorkloadSource, options: ReplayOptions): PlannedRun['problem'] {
    if (problem) return { message: problem };
    const policyKind = POLICY_KINDS.find((kind) => this.pluginProblems.has(options[kind] ?? ''));
    return policyKind && { message: `${name}: ${this.pluginProblems.get(options[policyKind] ?? '')}`, policyKind };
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
          if (isPolicyKind(key)) {
            for (const spec of specsOf(key, item as PolicySweep))
              appendToGroup(lists, key, await this.readPolicy(key, spec));
          } else if (key === 'machine' && isMachineFile(item as string)) {
            const onDisk = resolve(this.folder, spellingOnDisk(this.folder, item as string));
            appendToGroup(lists, key, (await readMachineFile(item as string, onDisk)).machine);
          } else {
            planRun({ [key]: item });
            appendToGroup(lists, key, item);
          }
        });
      }
    }
    return Object.fromEntries(lists);
  }

  private addRuns(sources: readonly WorkloadSource[], lists: Lists<ReplayOptions>, path: Path): void {
    if (this.runs.length + sources.length * countCombinations(lists) > MAX_RUNS)
      this.file.fail(path, tooMany(MAX_RUNS, 'runs'));
    const added = combinations<ReplayOptions>(lists);
    const runsOf = (source: WorkloadSource): ListedRun[] =>
      added.map((options) => ({ source, options, path, problem: this.problemOf(source, options) }));
    this.runs = this.runs.concat(sources.flatMap(runsOf));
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
    // A workload may change its defaults, so a setting that it may bring differs from any value that the suite gives.
    const overridable = SETTING_NAMES.filter(workloadMaySet);
    const identity = (run: PlannedRun): string =>
      JSON.stringify([workloadIndex(run), configFor(run.options), overridable.map((name) => run.options[name])]);
    const distinct = [...new Map(this.runs.map((run) => [identity(run), run])).values()];
    const by = (field: 'scale' | 'seed', a: PlannedRun, b: PlannedRun): number =>
      (a.options[field] ?? 1) - (b.options[field] ?? 1);
    return distinct.sort((a, b) => workloadIndex(a) - workloadIndex(b) || by('scale', a, b) || by('seed', a, b));
  }
}

/**
 * Reads and checks a suite, and loads the plugins that it names. Paths in it are relative to its folder. `encoding` is
 * that of the suite's own file. `strict` applies to that file, and to each workload that does not set it. With
 * `dryRun`, a trace that cannot be opened or a module that cannot be loaded is an error.
 */
export async function readSuite(
  path: string,
  { encoding, strict, dryRun = false }: InputOptions & { dryRun?: boolean } = {},
) {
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
  const { limits, gateOn } = document;
  for (const [index, limit] of limits?.entries() ?? [])
    await file.withErrorsAt(['limits', index], () => parseLimit(limit.require));
  for (const [index, pattern] of gateOn?.entries() ?? [])
    await file.withErrorsAt(['gateOn', index], () => gatedMetrics(pattern));
  return {
    name: document.name ?? basename(path).replace(/\.\w+$/, ''),
    ...(await new SuiteExpander(file, document, folder, dryRun).expand()),
    /** The folder that its paths begin at. */
    folder,
    baseline,
    /** The path of the results to compare with. */
    baselineResults: results && resolve(folder, spellingOnDisk(folder, results)),
    thresholds: Object.fromEntries(thresholds),
    /** What the verdict holds the runs to, beside the thresholds. */
    rules: { limits, gateOn },
    hostTiming: document.hostTiming,
    limits: { timeoutNs: document.timeout, memoryBytes: document.hostMemory },
    warnings: diagnostics.warnings,
  };
}
