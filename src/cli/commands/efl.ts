import { InputError } from '../../base/input-error.ts';
import { POLICY_KINDS } from '../../results/axes.ts';
import { SETTING_NAMES } from '../../results/settings.ts';
import { parseWholeNumber } from '../../results/value-types.ts';
import { defineCommand, textOption } from '../options.ts';
import { optionsFor, runsOf } from '../runs.ts';

/** These settings are about workloads and their measurement, and not about the machine. */
const OF_WORKLOADS: readonly string[] = ['copies', 'scale', 'keepOverhead', 'crashAtNs', 'extentFit'];

export const efl = defineCommand({
  command: 'efl',
  describe: 'Run an EFL program on the emulated machine, or translate it to Fortran',
  usage: 'run|translate <program.e> [options] [-- arguments for the program]',
  options: {
    ...optionsFor([...POLICY_KINDS, ...SETTING_NAMES.filter((name) => !OF_WORKLOADS.includes(name))]),
    'max-steps': textOption('Stop the program after this many references or operations [default: 1000000000]'),
  },
  examples: {
    'run product.e': "Run a program, with this command's standard input and output",
    'run parallel-sum --cpus 4': 'Run a shipped program on four CPUs',
    'run signal-race --signals v7': 'See an unreliable signal kill its victim',
    'translate product.e > product.f90': 'Write Fortran for gfortran -std=legacy',
  },
  async handler(args) {
    const [, action, file, ...words] = args._.map(String);
    if (action === 'translate' && file && words.length === 0)
      return (await import('../efl-translate.ts')).translateEfl(file);
    if (action !== 'run' || !file)
      throw new InputError('write `kreplay efl run PROGRAM.e` or `kreplay efl translate PROGRAM.e`');
    const [options, ...others] = await runsOf(args);
    if (others.length > 0) throw new InputError('efl run takes one value for each option; `kreplay run` takes lists');
    const limit = args['max-steps'];
    const maxSteps =
      limit === undefined ? undefined : parseWholeNumber(limit, '--max-steps', 1, Number.MAX_SAFE_INTEGER);
    const { runEfl } = await import('../efl-run.ts');
    process.exitCode = runEfl(file, words, options, maxSteps);
  },
});
