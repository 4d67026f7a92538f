import { join, parse } from 'node:path';
import type { InferredOptionTypes } from 'yargs';
import { InputError } from '../../base/input-error.ts';
import { shellWords } from '../../base/shell.ts';
import { countOf, parseBytes, parseDuration } from '../../base/units.ts';
import { checkOutput } from '../../io/output/destination.ts';
import type { OutputKind } from '../../io/output/ownership.ts';
import { writeOrRescue } from '../../io/output/write.ts';
import { kindsOf } from '../../replay/plugin-kind.ts';
import { splitSpec } from '../../replay/policy-choice.ts';
import { printable } from '../../report/terminal.ts';
import type { PolicyKind } from '../../results/axes.ts';
import { parseWholeNumber } from '../../results/value-types.ts';
import type { TrialFailure } from '../../verify/trial.ts';
import type { Counterexample } from '../../verify/verifier.ts';
import { defineCommand, jsonOption, textOption } from '../options.ts';
import { EXIT_FAILED, print, printJson, showProgress } from '../output.ts';

const VERIFY_FORMAT = 1;
const DEFAULTS = { seed: '1', cases: '100', timeout: '3s' };
const MAX_LINES_SHOWN = 40;

const COUNTEREXAMPLE: OutputKind = {
  description: 'a failing workload that kreplay saved',
  recognises: (_, tail) => /\n# kreplay verify .*\n$/.test(tail),
};

const options = {
  seed: textOption(`The seed of the workloads and of their runs [default: ${DEFAULTS.seed}]`),
  cases: textOption(`How many workloads to generate [default: ${DEFAULTS.cases}]`),
  timeout: textOption(`The host's time after which a short run counts as endless [default: ${DEFAULTS.timeout}]`),
  out: textOption('The file for a failing workload [default: results/NAME.failure.csv]'),
  frames: textOption("With named workloads: exactly this many frames for the workload's own pages"),
  swap: textOption('With named workloads: the size of swap'),
  json: jsonOption,
};

type Args = InferredOptionTypes<typeof options>;

interface ReportedFailure extends TrialFailure {
  readonly workload: string;
  readonly command: string;
  /** A generated workload has its CSV lines here, and its number of events after and before shrinking. */
  readonly csv?: readonly string[];
  readonly events?: number;
  readonly shrunkFrom?: number;
}

interface KindCheck {
  readonly kind: PolicyKind;
  readonly passed: number;
  readonly failure?: ReportedFailure;
}

/** Saves the workload if it was generated, and gives the failure with a command that reproduces it. */
async function saveCounterexample(policy: string, found: Counterexample, args: Args): Promise<ReportedFailure> {
  const { failure, options, workload } = found;
  const flags = { frames: options.frames, swap: options.swapBytes, seed: args.seed, timeout: args.timeout };
  const given = Object.entries(flags).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag}`, `${value}`],
  );
  const commandFor = (file: string): string => shellWords('kreplay', 'verify', policy, file, ...given);
  if (typeof workload === 'string') return { ...failure, workload, command: commandFor(workload) };
  const file = args.out ?? join('results', `${parse(splitSpec(policy)[0]).name}.failure.csv`);
  const { lines: csv, events, shrunkFrom } = workload;
  const command = commandFor(file);
  await writeOrRescue(file, COUNTEREXAMPLE, () => `${csv.join('\n')}\n# ${printable(command)}\n`);
  return { ...failure, workload: file, command, csv, events, shrunkFrom };
}

function checkText(policy: string, { kind, passed, failure }: KindCheck): string[] {
  if (!failure) return [`The ${kind} ${policy} passed on ${countOf(passed, 'workload')}.`];
  const { message, place, line, workload, command, csv, events = 0, shrunkFrom } = failure;
  const head = [`The ${kind} ${policy} failed.`, '', `  ${place ? `${place}: ` : ''}${message}`, ''];
  const again = ['To see it fail again:', '', `  ${command}`];
  if (!csv) return [...head, `That was ${line ? `at line ${line} of` : 'in'} ${workload}.`, ...again];
  const rows = csv.slice(0, MAX_LINES_SHOWN).map((text, index) => `${index + 1 === line ? '>' : ' '} ${text}`);
  const more = csv.length > rows.length ? [`  and ${countOf(csv.length - rows.length, 'more line')}`] : [];
  const saved = `Shrunk from ${shrunkFrom} to ${countOf(events, 'event')}, and saved as ${workload}:`;
  return [...head, saved, '', ...rows, ...more, '', ...again];
}

export const verify = defineCommand({
  command: 'verify',
  describe: 'Check a policy on generated workloads, and shrink a failure to a few events',
  usage:
    '<path of a module, or a built-in policy> [workload]... [options]\n\nWorkloads that are named take the place of generated ones.',
  options,
  examples: {
    './mine.ts': 'Check an allocator, a scheduler or a pager',
    './mine.ts:depth=2 --cases 5000 --seed 7': 'Look harder, with a parameter',
    './mine.ts kernel-build': 'Check it on a recorded trace',
  },
  async handler(args) {
    const [policy, ...sources] = args._.slice(1).map(String);
    if (!policy) throw new InputError('name the policy to verify, such as ./mine.ts');
    if (sources.includes('-')) throw new InputError('verify cannot read standard input; name a file');
    for (const flag of sources.length > 0 ? (['cases', 'out'] as const) : (['frames', 'swap'] as const)) {
      if (args[flag] !== undefined)
        throw new InputError(`--${flag} is only for ${sources.length > 0 ? 'generated' : 'named'} workloads`);
    }
    const seed = parseWholeNumber(args.seed ?? DEFAULTS.seed, '--seed');
    const cases = parseWholeNumber(args.cases ?? DEFAULTS.cases, '--cases', 1);
    const limitNs = parseDuration(args.timeout ?? DEFAULTS.timeout, '--timeout');
    const memory = {
      frames: args.frames === undefined ? undefined : parseWholeNumber(args.frames, '--frames', 1),
      swapBytes: args.swap === undefined ? undefined : parseBytes(args.swap, '--swap'),
    };
    if (args.out !== undefined) checkOutput(args.out, COUNTEREXAMPLE);
    const { Verifier } = await import('../../verify/verifier.ts');

    const checks: KindCheck[] = [];
    for (const kind of await kindsOf(policy, limitNs)) {
      const verifier = new Verifier({ kind, options: { [kind]: policy, seed }, limitNs }, showProgress);
      const verification = sources.length > 0 ? verifier.check(sources, memory) : verifier.search(cases);
      const { passed, counterexample } = await verification;
      const failure = counterexample && (await saveCounterexample(policy, counterexample, args));
      checks.push({ kind, passed, failure });
      if (!failure) continue;
      process.exitCode = EXIT_FAILED;
      break;
    }
    showProgress('');
    if (args.json) printJson({ format: VERIFY_FORMAT, policy, seed, checks });
    else print(checks.flatMap((check) => checkText(policy, check).map(printable)).join('\n'));
  },
});
