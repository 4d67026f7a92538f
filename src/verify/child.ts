// The entry point of the child process in which a Sandbox runs trials.

import { InputError } from '../base/input-error.ts';
import { runTrial, type Trial, type TrialResult } from './trial.ts';

process.on('message', async (trial: Trial) => {
  const reply: TrialResult = await runTrial(trial).catch((error) => {
    if (error instanceof InputError) return { refused: error.message };
    throw error;
  });
  process.send?.(reply);
});
process.on('disconnect', () => process.exit());
