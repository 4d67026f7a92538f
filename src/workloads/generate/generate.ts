// A description as events: init boots the machine, starts the daemons, lets the users in, and halts.

import { posix } from 'node:path';
import { SECOND } from '../../base/units.ts';
import { checkDescription } from './check.ts';
import type { World } from './context.ts';
import { declareFiles } from './files.ts';
import { Actor } from './process-emitter.ts';
import { sessionsOf } from './sessions.ts';
import { background } from './steps.ts';

/** As /etc/rc does, init starts the daemons one after another. */
const BETWEEN_DAEMONS_NS = SECOND;

function boot(init: Actor): void {
  const { world } = init;
  const mounted: string[] = [];
  init.call({ op: 'umask', mode: 0 });
  for (const step of world.description.boot) {
    const { attach, ioctl, mount } = step;
    world.at(step);
    if (attach) init.call({ op: 'attach', what: attach.name, size: attach.buffer });
    if (mount) {
      const top = posix.join(mount.path, '/');
      const hidden = mounted.find((each) => each.startsWith(top));
      if (hidden) world.fail(`this would hide the earlier mount of ${posix.resolve(hidden)}`);
      mounted.push(top);
      init.call({ op: 'mount', path: mount.path, size: mount.size, values: [mount.block] });
    }
    for (let left = world.spend(ioctl?.count ?? 0); left > 0; left--)
      init.call({ op: 'ioctl', fd: 0, size: ioctl?.size });
  }
  init.call({ op: 'route', what: 'add', path: '0.0.0.0/0' });
  declareFiles(world);
}

export function generate(world: World): void {
  const { trace, description } = world;
  const { daemons, jobs, users, duration } = description;
  checkDescription(world);
  const init = new Actor(world, 1);
  world.at(description);
  trace.references.unordered = true;
  trace.switchToThread(init.pid);
  trace.startProcess({ command: 'init' });
  boot(init);
  world.at(daemons);
  for (const name of daemons) {
    init.fork(background(init, name, true), true);
    trace.addSleep(BETWEEN_DAEMONS_NS);
  }
  world.at(jobs);
  for (const name of jobs) init.fork(background(init, name), true);
  const sessions = Object.values(users).flatMap((user) => sessionsOf(init, user));
  world.at(users);
  for (const { shell, atNs } of sessions.sort((a, b) => a.atNs - b.atNs)) {
    trace.addSleepUntil(atNs);
    init.fork(shell, true);
  }
  world.at(description);
  for (const label of world.awaited) trace.addWait(label);
  trace.addSleepUntil(duration);
  init.call({ op: 'halt' });
}
