// The --queue option, which `batch` and `worker` share.

import type { HostLimits } from '../batch/pool/pool.ts';
import type { Executor } from '../batch/run-spec.ts';
import { textOption } from './options.ts';
import { printProblem, showProgress } from './output.ts';

/** Captures the URL's scheme, or the user's name if the scheme was left out. */
const URL_WITH_PASSWORD = /(\w*:).*@/s;

export const queueOption = textOption(
  'The Redis server that joins batches and workers, as a URL [default: $KREPLAY_QUEUE]',
);

export const queueUrl = (given: string | undefined): string | undefined =>
  given ?? (process.env.KREPLAY_QUEUE || undefined);

/** Gives undefined if no queue is named. */
export async function executorForQueue(given: string | undefined, limits: HostLimits): Promise<Executor | undefined> {
  const url = queueUrl(given);
  if (url === undefined) return undefined;
  const { queueExecutor, parseAddress } = await import('../batch/queue/index.ts');
  return queueExecutor(parseAddress(url), limits, (message) => {
    showProgress('');
    printProblem('warning', message);
  });
}

/**
 * Hides the password of any URL on the command line. A URL given in the wrong place may appear in an error message
 * whole, quoted, cut short or normalised as a path.
 */
export function withoutPasswords(message: string): string {
  const starts = process.argv.flatMap((arg) => URL_WITH_PASSWORD.exec(arg)?.[1] ?? []);
  return starts.reduce(
    (text, start) => text.replace(new RegExp(`${start}(?=\\S)(?:.*@|.*\\.{3}(?="))`, 's'), `${start}//***@`),
    message,
  );
}
