import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { InputError } from '../../base/input-error.ts';

const REDIS_PORT = 6379;

export interface Address {
  /** The host and the port: all of a URL that may be shown. */
  readonly shown: string;
  readonly options: Pick<RedisOptions, 'host' | 'port' | 'db' | 'username' | 'password' | 'tls'>;
}

/** No part of a bad URL is quoted, as any part of it may be the password. */
function refuse(): never {
  throw new InputError(
    "the queue's URL is not redis[s]://[user:password@]host[:port][/database]; percent-encode any / ? # or % in a password",
  );
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    return refuse();
  }
}

export function parseAddress(text: string): Address {
  const url = URL.canParse(text) ? new URL(text) : refuse();
  const rest = url.pathname + url.search + url.hash;
  if (!/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(?:\/\d{0,5})?$/.test(rest)) refuse();
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || REDIS_PORT);
  const tls = url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined;
  const [username, password] = [url.username, url.password].map(decoded);
  return {
    shown: `${url.hostname}:${port}`,
    options: { host, port, db: Number(rest.slice(1)), username, password, tls },
  };
}
