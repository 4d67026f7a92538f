import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { z } from 'zod';
import { type BatchInfo, batchInfoSchema, type WorkerInfo, workerInfoSchema } from './messages.ts';
import { EXPIRY_SECONDS, PREFIX } from './server.ts';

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

export class WorkerRegistry extends Registry<WorkerInfo> {
  constructor(redis: Redis) {
    super(redis, `${PREFIX}:workers`, workerInfoSchema);
  }
}

export class BatchRegistry extends Registry<BatchInfo> {
  constructor(redis: Redis) {
    super(redis, `${PREFIX}:batches`, batchInfoSchema);
  }
}
