// The entry point of the child process in which a Sandbox runs trials.

import { InputError } from '../base/input-error.ts';
import type { SandboxReply } from './sandbox.ts';
import { runTrial, type Trial } from './trial.ts';

process.on('message', async (trial: Trial) => {
  const reply: SandboxReply = await runTrial(trial).catch((error) => {
    if (error instanceof InputError) return { refused: error.message };
    throw error;
  });
  process.send?.(reply);
});
process.on('disconnect', () => process.exit());
