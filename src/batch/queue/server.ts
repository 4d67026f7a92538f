// The connection to the Redis server, and the registries through which batches and workers find each other on it.

import type { Redis } from 'ioredis';
import type { z } from 'zod';
import { InputError } from '../../base/input-error.ts';
import { formatNs, MS } from '../../base/units.ts';
import type { Address } from './address.ts';
import { pause } from './loops.ts';
import { type BatchInfo, batchInfoSchema, type WorkerInfo, workerInfoSchema } from './messages.ts';

const CONNECT_MS = 5000;
/** The pause between two tries to reach a server that was lost. */
export const RECONNECT_MS = 250;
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
    ownId: string,
  ) {
    this.ownKey = `${setKey}:${ownId}`;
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

/** One connection to the server. Once it is lost, all its commands fail, and none is sent again. */
export interface Server {
  readonly redis: Redis;
  readonly isReconnection: boolean;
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

/** BullMQ opens more connections by duplicating the first. This ends them with it, so that none waits for ever. */
function disconnectDuplicatesAtEnd(redis: Redis): void {
  const duplicate = redis.duplicate.bind(redis);
  const copies = new Set<Redis>();
  redis.duplicate = ((options) => {
    const copy = duplicate(options) as Redis;
    copies.add(copy.once('end', () => copies.delete(copy)));
    if (redis.status === 'end') copy.disconnect();
    return copy;
  }) as Redis['duplicate'];
  redis.once('end', () => {
    for (const copy of copies) copy.disconnect();
  });
}

export const isLost = (redis: Redis): boolean => redis.status !== 'ready' || !redis.stream.writable;

/** The message is the cause. */
export class ConnectionLost extends Error {}

/** A batch or a worker, as a user of the server. */
interface Client {
  readonly id: string;
  /** How long to go on trying to reach a server that was lost. */
  readonly patienceMs: number;
  /** Ends those tries without an error. */
  readonly signal?: AbortSignal;
  warn(message: string): void;
}

type UseOfServer = (server: Server) => Promise<void>;

async function withConnection(address: Address, id: string, isReconnection: boolean, use: UseOfServer): Promise<void> {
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
      const cause = describeError(error, address);
      const mayPass = isReconnection && !/^(?:NOAUTH|WRONGPASS)/.test(error.message);
      throw mayPass ? new ConnectionLost(cause) : new InputError(`cannot reach ${queue}: ${cause}`);
    });
    disconnectOnSilence(redis);
    disconnectDuplicatesAtEnd(redis);
    const workers = new Registry(redis, `${PREFIX}:workers`, workerInfoSchema, id);
    const batches = new Registry(redis, `${PREFIX}:batches`, batchInfoSchema, id);
    await use({ redis, isReconnection, bull, workers, batches }).catch(async (error) => {
      if (error instanceof InputError) throw error;
      const cause = describeError(error, address);
      // One of BullMQ's own connections may fail alone, or be the first to notice that the server has gone.
      const isAnswering = !isLost(redis) && (await redis.ping().catch(() => undefined));
      if (!isAnswering || !bull.isNotConnectionError(error)) throw new ConnectionLost(cause);
      if (error.name !== 'ReplyError') throw error;
      throw new InputError(`${queue} refused a command (${cause}); run the same command again to go on`);
    });
  } finally {
    redis.disconnect();
  }
}

/**
 * Calls `use` with a connection, and again with a new one each time that it is lost. Throws an InputError if the server
 * cannot be reached at first, refuses a command, or stays away for too long.
 */
export async function withServer(address: Address, client: Client, use: UseOfServer): Promise<void> {
  const { id, patienceMs, signal, warn } = client;
  const queue = `the queue at ${address.label}`;
  let lostAtMs: number | undefined;
  const resume: UseOfServer = (server) => {
    if (server.isReconnection) warn(`${queue} is back`);
    lostAtMs = undefined;
    return use(server);
  };
  while (!signal?.aborted) {
    try {
      return await withConnection(address, id, lostAtMs !== undefined, resume);
    } catch (error) {
      if (!(error instanceof ConnectionLost)) throw error;
      if (lostAtMs === undefined) warn(`lost ${queue} (${error.message}); trying to reach it again`);
      lostAtMs ??= performance.now();
      if (performance.now() - lostAtMs >= patienceMs) {
        const away = `${queue} has been away for ${formatNs(patienceMs * MS)} (${error.message})`;
        throw new InputError(`${away}; run the same command again to go on`);
      }
      await pause(RECONNECT_MS, signal);
    }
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
