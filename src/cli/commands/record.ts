import { InputError, quote } from '../../base/input-error.ts';
import { shellWords } from '../../base/shell.ts';
import { countOf } from '../../base/units.ts';
import { SHIPPED } from '../../workloads/read/shipped.ts';
import { summarise } from '../../workloads/trace/summary.ts';
import type { Workload } from '../../workloads/trace/workload.ts';
import { defineCommand, listOption, textOption } from '../options.ts';
import { EXIT_FAILED, printNote, printProblem } from '../output.ts';
import { referencesText } from './inspect.ts';

function contentsOf(workload: Workload): string {
  const { lines, processes, requests, references } = summarise(workload);
  const parts = [
    countOf(lines, 'line'),
    processes && countOf(processes.threads, 'thread'),
    requests > 0 && countOf(requests, 'allocation'),
    references && referencesText(references),
  ];
  return parts.filter(Boolean).join(', ');
}

/** Writes a file's name so that `run` takes it for neither an option nor a shipped workload. */
const asArgument = (file: string): string =>
  file.startsWith('-') || SHIPPED.some(({ name }) => name === file) ? `./${file}` : file;

/** Standard output belongs to the recorded command, so messages go to standard error. */
const printStatus = (line: string): void => printNote(`kreplay: ${line}`);

const TAKES_VALUE = /^(?:--with|--out|-o|--events)$/;

/**
 * Warns if an option follows the command to record with no `--` before that command, so that kreplay takes the option
 * for its own. This is called before the parser, which may refuse the option, or print its help for `-h`.
 */
export function warnOfMissingDashes([name, ...words]: readonly string[]): void {
  const start = words.findIndex((word, at) => word === '--' || !(word[0] === '-' || TAKES_VALUE.test(words[at - 1])));
  if (name !== 'record' || start < 0 || words[start] === '--') return;
  const taken = words.slice(start).find((word) => /^-(?!$|-with\b)/.test(word));
  if (taken === undefined) return;
  const [program, option] = [words[start], taken.split('=')[0]].map(quote);
  printProblem('warning', `-- seems to be missing before ${program}: ${option} goes to kreplay, and not to ${program}`);
}

export const record = defineCommand({
  command: 'record',
  describe: 'Trace a command with strace, perf, heaptrack, mtrace or lackey',
  usage: '--with <tool> [options] -- <command> [argument]...',
  options: {
    with: {
      ...textOption('The tool'),
      choices: ['strace', 'perf', 'heaptrack', 'mtrace', 'lackey'],
      demandOption: true,
    },
    out: { ...textOption('The file to write, packed if its name ends in .gz [default: COMMAND.TOOL.gz]'), alias: 'o' },
    events: listOption('For perf, any of allocations, scheduling and faults [default: allocations]'),
  },
  examples: {
    '--with strace -- make -j4': 'Record the processes and files of a build',
    '--with perf --events scheduling,faults -- make': 'Record its bursts and page faults',
  },
  async handler(args) {
    const [program, ...rest] = args._.slice(1).map(String);
    if (!program) throw new InputError('name the command after --, as in: kreplay record --with strace -- make');
    const { recordCommand } = await import('../../record/index.ts');
    const { with: tool, out, events } = args;
    const { workload, warnings, exitStatus } = await recordCommand([program, ...rest], { tool, out, events });
    for (const warning of warnings) printProblem('warning', warning);
    printStatus(`${program} ${typeof exitStatus === 'number' ? 'exited with status' : 'was ended by'} ${exitStatus}`);
    printStatus(`wrote ${workload.name}: ${contentsOf(workload)}`);
    printStatus(`next, try: kreplay run ${shellWords(asArgument(workload.name))}`);
    if (exitStatus !== 0) process.exitCode = EXIT_FAILED;
  },
});
