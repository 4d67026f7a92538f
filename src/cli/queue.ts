// The --queue option, which `batch` and `worker` share.

import { type Address, parseAddress } from '../batch/queue/address.ts';
import { textOption } from './options.ts';

/** Captures the URL's scheme, or the user's name if the scheme was left out. */
const URL_WITH_PASSWORD = /(\w*:).*@/s;

export const queueOption = textOption(
  'The Redis server that joins batches and workers, as a URL [default: $KREPLAY_QUEUE]',
);

/** Gives undefined if no queue is named. */
export function queueAddress(given: string | undefined): Address | undefined {
  const url = given ?? (process.env.KREPLAY_QUEUE || undefined);
  return url === undefined ? undefined : parseAddress(url);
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
