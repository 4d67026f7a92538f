import { pipeline } from 'node:stream/promises';
import { InputError } from '../../base/input-error.ts';
import { shellWords } from '../../base/shell.ts';
import { checkOutput } from '../../io/output/destination.ts';
import { outputKind, protectInput } from '../../io/output/ownership.ts';
import { packedIfGzip, writeOutput } from '../../io/output/write.ts';
import { groupSources } from '../../workloads/read/file-set.ts';
import { programsOf } from '../../workloads/trace/programs.ts';
import { defineCommand, readingOptions, readNamedWorkloads, switchOption, textOption } from '../options.ts';
import { printAssumptions } from '../output.ts';

const CONVERTED = outputKind('a workload that kreplay convert wrote', /^# format: \d+\n# origin: \w+\n/);

export const convert = defineCommand({
  command: 'convert',
  describe: "Write any workload as kreplay's CSV",
  usage: '<trace file or shipped workload> [options]',
  options: {
    out: { ...textOption('The file to write, packed if its name ends in .gz [default: standard output]'), alias: 'o' },
    anonymize: switchOption('Replace every name with a meaningless one; the metrics stay the same'),
    ...readingOptions,
  },
  examples: {
    'build.strace --out build.csv': 'Make a workload that can be edited',
    'build.strace --anonymize --out build.csv.gz': 'Make one that can be shared',
  },
  async handler(args) {
    const { out } = args;
    const named = groupSources(args._.slice(1).map(String));
    if (named.length === 2 && out === undefined)
      throw new InputError(
        `convert takes one workload; to write a file: kreplay convert ${shellWords(...named[0], '-o', named[1][0])}`,
      );
    for (const source of named.flat()) protectInput(source);
    if (out !== undefined) checkOutput(out, CONVERTED);
    const [workload, ...others] = await readNamedWorkloads(args);
    if (others.length > 0) throw new InputError('convert takes one workload; name the file to write with -o');
    const [program] = programsOf([workload.trace]);
    if (program)
      throw new InputError(
        `${workload.name} cannot be converted: ${program.file} is a program, and what it does depends on the run, while a CSV holds fixed events`,
      );
    printAssumptions(workload);
    const { workloadCsv } = await import('../../workloads/read/formats/csv/write.ts');
    const { anonymize } = await import('../../workloads/trace/anonymize.ts');
    const text = workloadCsv(args.anonymize ? anonymize(workload) : workload);
    if (out !== undefined) return writeOutput(out, CONVERTED, packedIfGzip(out, text));
    await pipeline(text, process.stdout, { end: false }).catch((error) => {
      // Errors on standard output are reported in main.ts.
      if (!error.code) throw error;
    });
  },
});
