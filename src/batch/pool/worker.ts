import { Console } from 'node:console';
import { perform } from './task.ts';

// What a user's policy prints must not get into the results on standard output.
globalThis.console = new Console(process.stderr);

export default perform;
