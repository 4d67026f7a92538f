import type { Redis } from 'ioredis';
import { InputError } from '../../base/input-error.ts';
import type { Address } from './address.ts';

const CONNECT_MS = 5000;
const PING_MS = 5000;
const SILENCE_MS = 30_000;

/** What every key of ours begins with. */
export const PREFIX = 'kreplay';
/** How long a key outlives the last process that cared for it. */
export const KEEP_SECONDS = 3600;

export interface Server {
  readonly redis: Redis;
  readonly bull: typeof import('bullmq');
}

async function libraries() {
  try {
    return { bull: await import('bullmq'), ioredis: await import('ioredis') };
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) throw error;
    throw new InputError(
      'a queue needs the optional packages bullmq and ioredis; install kreplay again with npm install --include=optional',
    );
  }
}

/** A server's reply may repeat the command, password and all. */
function causeOf({ message, code }: NodeJS.ErrnoException, { options: { password } }: Address): string {
  if (message.startsWith('NOAUTH')) return 'it needs a password';
  if (message.startsWith('WRONGPASS')) return 'it refused the user or the password';
  const cause = message.replace(/, with args beginning with.*/s, '').trim() || String(code);
  return password ? cause.replaceAll(password, '***') : cause;
}

function connect(redis: Redis): Promise<void> {
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`it did not answer in ${CONNECT_MS / 1000} s`)), CONNECT_MS).unref();
    redis.on('error', reject); // once connected, each command reports its own failure
    redis.connect().then(resolve, reject);
  });
}

/** Hangs up on a server that has fallen silent. The timer of ioredis's own `socketTimeout` would delay our exit. */
function watch(redis: Redis): void {
  const silence = setTimeout(() => redis.disconnect(), SILENCE_MS).unref();
  const heard = (): void => void silence.refresh();
  const pings = setInterval(() => redis.ping().then(heard, heard), PING_MS).unref();
  redis.once('end', () => clearInterval(pings));
}

/** Connects for as long as `use` takes. A server that is out of reach, is lost or refuses a command gives an InputError. */
export async function withServer(address: Address, use: (server: Server) => Promise<void>): Promise<void> {
  const { bull, ioredis } = await libraries();
  const redis = new ioredis.Redis({
    ...address.options,
    lazyConnect: true,
    retryStrategy: null,
    maxRetriesPerRequest: null,
    disconnectTimeout: 0,
  });
  const queue = `the queue at ${address.shown}`;
  try {
    await connect(redis).catch((error) => {
      throw new InputError(`cannot reach ${queue}: ${causeOf(error, address)}`);
    });
    watch(redis);
    await use({ redis, bull }).catch((error) => {
      if (error instanceof InputError) throw error;
      const isLost = redis.status !== 'ready' || !redis.stream.writable;
      if (!isLost && error.name !== 'ReplyError') throw error;
      const what = isLost ? `lost ${queue}` : `${queue} refused a command`;
      throw new InputError(`${what} (${causeOf(error, address)}); run the same command again to go on`);
    });
  } finally {
    redis.disconnect();
  }
}

/** Puts off the expiry of keys, and tells for each whether it is there. */
export function keep(redis: Redis, keys: readonly string[]): Promise<boolean[]> {
  return Promise.all(keys.map(async (key) => (await redis.expire(key, KEEP_SECONDS)) === 1));
}

/** The keys of a BullMQ queue, apart from its jobs. BullMQ itself would keep them for good. */
export function keysOfQueue({ bull }: Server, name: string): string[] {
  return Object.values(new bull.QueueKeys(PREFIX).getKeys(name)).filter((key) => !key.endsWith(':stalled-check'));
}
