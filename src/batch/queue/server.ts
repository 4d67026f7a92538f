// The connection to the Redis server, and the registries through which batches and workers find each other on it.

import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { z } from 'zod';
import { InputError } from '../../base/input-error.ts';
import type { Address } from './address.ts';
import { type BatchInfo, batchInfoSchema, type WorkerInfo, workerInfoSchema } from './messages.ts';

const CONNECT_MS = 5000;
const PING_MS = 5000;
const SILENCE_MS = 30_000;

/** Every Redis key of kreplay's begins with this. */
export const PREFIX = 'kreplay';
/** A key expires this long after a process last refreshed it. */
const EXPIRY_SECONDS = 3600;

/** Lists the live processes of one kind. Each keeps a message about itself under a key that expires unless renewed. */
class Registry<Message> {
  private readonly ownKey: string;

  constructor(
    private readonly redis: Redis,
    private readonly setKey: string,
    private readonly schema: z.ZodType<Message>,
  ) {
    this.ownKey = `${setKey}:${randomUUID()}`;
  }

  async register(message: Message, lifeMs: number): Promise<void> {
    const { redis, setKey, ownKey } = this;
    await Promise.all([
      redis.set(ownKey, JSON.stringify(message), 'PX', lifeMs),
      redis.sadd(setKey, ownKey),
      redis.expire(setKey, EXPIRY_SECONDS),
    ]);
  }

  async unregister(): Promise<void> {
    await Promise.all([this.redis.del(this.ownKey), this.redis.srem(this.setKey, this.ownKey)]);
  }

  /** Returns the messages of all live processes, and skips any that does not fit the schema. */
  async list(): Promise<Message[]> {
    const keys = await this.redis.smembers(this.setKey);
    const texts = keys.length > 0 ? await this.redis.mget(keys) : [];
    const expired = keys.filter((_, index) => texts[index] === null);
    if (expired.length > 0) await this.redis.srem(this.setKey, expired);
    return texts.flatMap((text) => {
      try {
        return [this.schema.parse(JSON.parse(text ?? ''))];
      } catch {
        return [];
      }
    });
  }
}

export interface Server {
  readonly redis: Redis;
  readonly bull: typeof import('bullmq');
  readonly workers: Registry<WorkerInfo>;
  readonly batches: Registry<BatchInfo>;
}

async function loadLibraries() {
  try {
    return { bull: await import('bullmq'), ioredis: await import('ioredis') };
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.endsWith('MODULE_NOT_FOUND')) throw error;
    throw new InputError(
      'a queue needs the optional packages bullmq and ioredis; install kreplay again with npm install --include=optional',
    );
  }
}

/** Describes an error without the password, which the server's reply may have quoted. */
function describeError({ message, code }: NodeJS.ErrnoException, { options: { password } }: Address): string {
  if (message.startsWith('NOAUTH')) return 'it needs a password';
  if (message.startsWith('WRONGPASS')) return 'it refused the user or the password';
  const cause = message.replace(/, with args beginning with.*/s, '').trim() || String(code);
  return password ? cause.replaceAll(password, '***') : cause;
}

function connect(redis: Redis): Promise<void> {
  return new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`it did not answer in ${CONNECT_MS / 1000} s`)), CONNECT_MS).unref();
    redis.on('error', reject); // Once connected, each command reports its own failure.
    redis.connect().then(resolve, reject);
  });
}

/** This stands in for the `socketTimeout` option of ioredis, whose timer would delay the process's exit. */
function disconnectOnSilence(redis: Redis): void {
  const silence = setTimeout(() => redis.disconnect(), SILENCE_MS).unref();
  const onReply = (): void => void silence.refresh();
  const pings = setInterval(() => redis.ping().then(onReply, onReply), PING_MS).unref();
  redis.once('end', () => clearInterval(pings));
}

/** Calls `use` with a connection. Throws an InputError if the server is unreachable, is lost or refuses a command. */
export async function withServer(address: Address, use: (server: Server) => Promise<void>): Promise<void> {
  const { bull, ioredis } = await loadLibraries();
  const redis = new ioredis.Redis({
    ...address.options,
    lazyConnect: true,
    retryStrategy: null,
    maxRetriesPerRequest: null,
    disconnectTimeout: 0,
  });
  const queue = `the queue at ${address.label}`;
  try {
    await connect(redis).catch((error) => {
      throw new InputError(`cannot reach ${queue}: ${describeError(error, address)}`);
    });
    disconnectOnSilence(redis);
    const workers = new Registry(redis, `${PREFIX}:workers`, workerInfoSchema);
    const batches = new Registry(redis, `${PREFIX}:batches`, batchInfoSchema);
    await use({ redis, bull, workers, batches }).catch((error) => {
      if (error instanceof InputError) throw error;
      const isLost = redis.status !== 'ready' || !redis.stream.writable;
      if (!isLost && error.name !== 'ReplyError') throw error;
      const what = isLost ? `lost ${queue}` : `${queue} refused a command`;
      throw new InputError(`${what} (${describeError(error, address)}); run the same command again to go on`);
    });
  } finally {
    redis.disconnect();
  }
}

/** Restarts the expiry of the keys, and returns for each whether it exists. */
export function refreshExpiry(redis: Redis, keys: readonly string[]): Promise<boolean[]> {
  return Promise.all(keys.map(async (key) => (await redis.expire(key, EXPIRY_SECONDS)) === 1));
}

/** Returns the keys of a BullMQ queue other than its jobs. BullMQ itself never lets them expire. */
export function keysOfQueue({ bull }: Server, name: string): string[] {
  return Object.values(new bull.QueueKeys(PREFIX).getKeys(name)).filter((key) => !key.endsWith(':stalled-check'));
}
