import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { z } from 'zod';
import { type Notice, noticeSchema, type Offer, offerSchema } from './messages.ts';
import { KEEP_SECONDS, PREFIX } from './server.ts';

/** Where each process of one kind keeps a message up for as long as it lives. */
class Registry<Message> {
  private readonly own: string;

  constructor(
    private readonly redis: Redis,
    private readonly index: string,
    private readonly schema: z.ZodType<Message>,
  ) {
    this.own = `${index}:${randomUUID()}`;
  }

  async post(message: Message, lifeMs: number): Promise<void> {
    const { redis, index, own } = this;
    await Promise.all([
      redis.set(own, JSON.stringify(message), 'PX', lifeMs),
      redis.sadd(index, own),
      redis.expire(index, KEEP_SECONDS),
    ]);
  }

  async withdraw(): Promise<void> {
    await Promise.all([this.redis.del(this.own), this.redis.srem(this.index, this.own)]);
  }

  /** Leaves out whatever is not such a message. */
  async read(): Promise<Message[]> {
    const keys = await this.redis.smembers(this.index);
    const texts = keys.length > 0 ? await this.redis.mget(keys) : [];
    const lapsed = keys.filter((_, at) => texts[at] === null);
    if (lapsed.length > 0) await this.redis.srem(this.index, lapsed);
    return texts.flatMap((text) => {
      try {
        return [this.schema.parse(JSON.parse(text ?? ''))];
      } catch {
        return [];
      }
    });
  }
}

export class WorkerRegistry extends Registry<Offer> {
  constructor(redis: Redis) {
    super(redis, `${PREFIX}:workers`, offerSchema);
  }
}

export class BatchRegistry extends Registry<Notice> {
  constructor(redis: Redis) {
    super(redis, `${PREFIX}:batches`, noticeSchema);
  }
}
