#!/usr/bin/env node
import yargs from 'yargs';
import { InputError, quote } from '../base/input-error.ts';
import { BUILD } from '../results/provenance.ts';
import { batch } from './commands/batch.ts';
import { bench } from './commands/bench.ts';
import { calibrate } from './commands/calibrate.ts';
import { compare } from './commands/compare.ts';
import { withCompletion } from './commands/completion.ts';
import { convert } from './commands/convert.ts';
import { demo } from './commands/demo.ts';
import { efl } from './commands/efl.ts';
import { history } from './commands/history.ts';
import { inspect } from './commands/inspect.ts';
import { list } from './commands/list.ts';
import { merge } from './commands/merge.ts';
import { record, warnOfMissingDashes } from './commands/record.ts';
import { report } from './commands/report.ts';
import { run } from './commands/run.ts';
import { tune } from './commands/tune.ts';
import { verify } from './commands/verify.ts';
import { worker } from './commands/worker.ts';
import { withSwitchesSpelledOut } from './options.ts';
import { EXIT_USAGE, printProblem, showProgress } from './output.ts';

let isOutputLost = false;
for (const stream of [process.stdout, process.stderr])
  stream.on('error', ({ code, message }: NodeJS.ErrnoException) => {
    // A reader such as `head` may close the pipe when it has seen enough.
    if (code === 'EPIPE' || isOutputLost) return;
    isOutputLost = true;
    printProblem('error', `cannot write the output: ${message}`);
    process.exitCode = EXIT_USAGE;
  });

/** Captures the URL's scheme, or the user's name if the scheme was left out. */
const URL_WITH_PASSWORD = /(\w*:).*@/s;

/**
 * Hides the password of any URL on the command line. A URL given in the wrong place may appear in an error message
 * whole, quoted, cut short or normalised as a path.
 */
function withoutPasswords(message: string): string {
  const starts = process.argv.flatMap((arg) => URL_WITH_PASSWORD.exec(arg)?.[1] ?? []);
  return starts.reduce(
    (text, start) => text.replace(new RegExp(`${start}(?=\\S)(?:.*@|.*\\.{3}(?="))`, 's'), `${start}//***@`),
    message,
  );
}

function throwUsageError(message: string): never {
  throw new InputError(`${message.replace(/\s+/g, ' ')}; see kreplay --help`);
}

const COMMANDS = [
  run,
  tune,
  batch,
  merge,
  worker,
  compare,
  history,
  report,
  inspect,
  record,
  convert,
  efl,
  verify,
  bench,
  calibrate,
  list,
  demo,
];

const typed = process.argv.slice(2);
warnOfMissingDashes(typed);

try {
  // A line that is being completed may end in the middle of a value.
  const words = typed[0] === '--get-yargs-completions' ? typed : withSwitchesSpelledOut(typed, COMMANDS);
  const parser = yargs(words)
    .scriptName('kreplay')
    .usage('$0 <command>\n\nReplay recorded workloads on an emulated 4.4BSD-style kernel, and compare its policies.')
    // Workloads are taken from the bare arguments, since yargs would drop a `-` from a declared list.
    .parserConfiguration({ 'parse-positional-numbers': false, 'dot-notation': false, 'boolean-negation': false })
    .command(COMMANDS);
  await withCompletion(parser, words)
    .example('$0 demo', 'Answer four questions about the shipped workloads')
    .example('$0 run --help', 'See the options and the examples of a command')
    .command('*', false, {}, ({ _: [name] }) =>
      throwUsageError(name ? `unknown command ${quote(String(name))}` : 'name a command'),
    )
    .strictOptions()
    .version(BUILD.version)
    .alias('help', 'h')
    .detectLocale(false)
    // yargs lays out the help text on every run, and wrapping it is the slow part.
    .wrap(
      words.some((arg) => /^(?:--help|-h|help)(?:=true)?$/.test(arg))
        ? Math.min(110, process.stdout.columns || 110)
        : null,
    )
    .fail((message, error) => {
      throw error && error.name !== 'YError' ? error : throwUsageError(message);
    })
    .parseAsync();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  showProgress('');
  printProblem('error', withoutPasswords(error.message));
  process.exitCode = EXIT_USAGE;
}
