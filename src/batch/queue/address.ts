import { isIP } from 'node:net';
import { InputError } from '../../base/input-error.ts';

const REDIS_PORT = 6379;

export type Address = ReturnType<typeof parseAddress>;

/** The message does not quote the URL, because any part of a malformed one may be the password. */
function rejectUrl(): never {
  throw new InputError(
    "the queue's URL is not redis[s]://[user:password@]host[:port][/database]; percent-encode any / ? # or % in a password",
  );
}

function percentDecode(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return rejectUrl();
  }
}

export function parseAddress(text: string) {
  const url = URL.canParse(text) ? new URL(text) : rejectUrl();
  const rest = url.pathname + url.search + url.hash;
  if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(?:\/\d{0,5})?$/.test(rest)) rejectUrl();
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || REDIS_PORT);
  const tls = url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined;
  const [username, password] = [url.username, url.password].map(percentDecode);
  return {
    /** The host and port. No other part of the URL may be printed. */
    label: `${url.hostname}:${port}`,
    options: { host, port, db: Number(rest.slice(1)), username, password, tls },
  };
}
