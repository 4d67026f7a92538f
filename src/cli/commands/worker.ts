import { availableParallelism, homedir } from 'node:os';
import { join } from 'node:path';
import type { CommandModule, InferredOptionTypes, Options } from 'yargs';
import { InputError } from '../../base/input-error.ts';
import { countOf, MS, parseDuration, SECOND } from '../../base/units.ts';
import { prepareFolder } from '../../results/files.ts';
import { BUILD } from '../../results/provenance.ts';
import { limitOptions, listOption, textOption, workersOf } from '../options.ts';
import { printNote, printProblem } from '../output.ts';
import { describeRun } from '../progress.ts';
import { queueOption, queueUrl } from '../queue.ts';

const options = {
  queue: queueOption,
  policy: listOption("The paths of the users' policies that this worker may run"),
  workers: limitOptions.workers,
  cache: textOption('The folder for the traces that it fetches [default: ~/.cache/kreplay/traces]'),
  lease: textOption('How long it may be silent before its runs go to another worker [default: 20s]'),
} satisfies Record<string, Options>;

function leaseMsOf(text = '20s'): number {
  const ns = parseDuration(text, '--lease');
  if (ns < SECOND || ns > 3600 * SECOND) throw new InputError('--lease: give a time from 1s to 1h');
  return Math.round(ns / MS);
}

/** Resolves at the first signal. A second signal of the same kind ends the process at once. */
const waitForStopSignal = (): Promise<void> =>
  new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => resolve());
  });

export const worker: CommandModule<object, InferredOptionTypes<typeof options>> = {
  command: 'worker',
  describe: 'Make runs for the batches on a queue, until Ctrl-C or SIGTERM',
  builder: (yargs) =>
    yargs
      .options(options)
      .strict()
      .example('$0 worker --queue redis://host', 'Serve runs of the built-in policies')
      .example('$0 worker --queue redis://host --policy ./mine.ts', 'And those of your own'),
  async handler(args) {
    const url = queueUrl(args.queue);
    if (url === undefined) throw new InputError("give the queue's URL with --queue, or in KREPLAY_QUEUE");
    const { WorkerPlugins, parseAddress, QueueWorker, shortHash, withServer } = await import(
      '../../batch/queue/index.ts'
    );
    const address = parseAddress(url);
    const leaseMs = leaseMsOf(args.lease);
    const slots = workersOf(args) ?? availableParallelism();
    const plugins = await WorkerPlugins.load(args.policy ?? []);
    const cache = args.cache ?? join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'kreplay', 'traces');
    await prepareFolder(cache);
    await withServer(address, (server) => {
      const stopped = waitForStopSignal();
      const pluginsText = plugins.hashes.map((hash) => `, policy ${shortHash(hash)}`).join('');
      printNote(
        `Serving ${address.label}: ${countOf(slots, 'run')} at once, code ${shortHash(BUILD.code)}${pluginsText}`,
      );
      return new QueueWorker(server, {
        policies: plugins,
        slots,
        cache,
        leaseMs,
        onRunStart: (run) => printNote(`making ${describeRun(run.trace.name, run.options)}`),
        warn: (message) => printProblem('warning', message),
      }).work(stopped);
    });
  },
};
