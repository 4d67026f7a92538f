// The process in which trials are made.

import { InputError } from '../base/input-error.ts';
import type { Reply } from './sandbox.ts';
import { attempt, type Trial } from './trial.ts';

process.on('message', async (trial: Trial) => {
  const reply: Reply = await attempt(trial).catch((error) => {
    if (error instanceof InputError) return { refused: error.message };
    throw error;
  });
  process.send?.(reply);
});
process.on('disconnect', () => process.exit());
