// Carries answers from workers to a batch, in a Redis hash with a field for each run. They do not travel in their jobs,
// because a job is gone if the server has restarted, and is another worker's if its lease has lapsed.

import type { Redis } from 'ioredis';
import { type Answer, answerSchema } from './messages.ts';
import { PREFIX, refreshExpiry } from './server.ts';

export const NOT_AN_ANSWER: Answer = { failure: "the worker's answer is not a result" };

function parseAnswer(text: string): Answer {
  try {
    const answer = JSON.parse(text);
    // Return the original value, because zod's parsed copy would lose the fields that the schema does not list.
    return answerSchema.safeParse(answer).success ? answer : NOT_AN_ANSWER;
  } catch {
    return NOT_AN_ANSWER;
  }
}

/** A worker posts an answer, and the batch removes it once it is stored. Until then, the worker keeps a copy. */
export class Answers {
  readonly key: string;

  constructor(
    private readonly redis: Redis,
    batchId: string,
  ) {
    this.key = `${PREFIX}:answers:${batchId}`;
  }

  async post(runId: string, answer: Answer): Promise<void> {
    await Promise.all([
      this.redis.hset(this.key, runId, JSON.stringify(answer)),
      refreshExpiry(this.redis, [this.key]),
    ]);
  }

  async has(runId: string): Promise<boolean> {
    return (await this.redis.hexists(this.key, runId)) === 1;
  }

  async list(): Promise<[runId: string, Answer][]> {
    return Object.entries(await this.redis.hgetall(this.key)).map(([runId, text]) => [runId, parseAnswer(text)]);
  }

  async remove(runId: string): Promise<void> {
    await this.redis.hdel(this.key, runId);
  }
}
