// Generates the events of a description. Process 1, init, boots the machine, starts the daemons, the jobs and the
// users' sessions, and halts the machine when they are done. Events are emitted one process at a time, children first.

import { posix } from 'node:path';
import { SECOND } from '../../base/units.ts';
import { checkDescription } from './check.ts';
import type { GeneratorContext } from './context.ts';
import { declareFiles } from './file-steps.ts';
import { ProcessEmitter } from './process-emitter.ts';
import { emitSessions } from './sessions.ts';
import { emitBackgroundChild } from './steps.ts';

/** Init starts the daemons one after another, as /etc/rc does. */
const BETWEEN_DAEMONS_NS = SECOND;

function boot(init: ProcessEmitter): void {
  const { context } = init;
  const mounted: string[] = [];
  init.emitCall({ op: 'umask', mode: 0 });
  for (const step of context.description.boot) {
    const { attach, ioctl, mount } = step;
    context.setLineOf(step);
    if (attach) init.emitCall({ op: 'attach', what: attach.name, size: attach.buffer });
    if (mount) {
      const top = posix.join(mount.path, '/');
      const hidden = mounted.find((each) => each.startsWith(top));
      if (hidden) context.reject(`this would hide the earlier mount of ${posix.resolve(hidden)}`);
      mounted.push(top);
      init.emitCall({ op: 'mount', path: mount.path, size: mount.size, values: [mount.block] });
    }
    if (ioctl) context.repeat(ioctl.count, () => init.emitCall({ op: 'ioctl', fd: 0, size: ioctl.size }));
  }
  init.emitCall({ op: 'route', what: 'add', path: '0.0.0.0/0' });
  declareFiles(context);
}

export function generateEvents(context: GeneratorContext): void {
  const { trace, description } = context;
  const { daemons, jobs, users, duration } = description;
  checkDescription(context);
  const init = new ProcessEmitter(context, 1);
  context.setLineOf(description);
  trace.references.unordered = true;
  trace.switchToThread(init.pid);
  trace.startProcess({ command: 'init' });
  boot(init);
  context.setLineOf(daemons);
  for (const name of daemons) {
    init.fork(emitBackgroundChild(init, name, true), true);
    trace.addSleep(BETWEEN_DAEMONS_NS);
  }
  context.setLineOf(jobs);
  for (const name of jobs) init.fork(emitBackgroundChild(init, name), true);
  const sessions = Object.values(users).flatMap((user) => emitSessions(init, user));
  context.setLineOf(users);
  for (const { shell, atNs } of sessions.sort((a, b) => a.atNs - b.atNs)) {
    trace.addSleepUntil(atNs);
    init.fork(shell, true);
  }
  context.setLineOf(description);
  for (const label of context.haltAfter) trace.addWait(label);
  trace.addSleepUntil(duration);
  init.emitCall({ op: 'halt' });
}
