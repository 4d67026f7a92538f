import { RFNOWAIT } from '../../kernel/proc/fork.ts';
import type { Typed } from '../../kernel/tty/terminal.ts';
import type { StepSpec } from '../trace/step.ts';
import type { World } from './context.ts';
import { Locality } from './locality.ts';
import type { Command } from './schema.ts';

/** Commands that run each other are taken to do so for ever past this depth. */
const MAX_DEPTH = 100;

const EXIT = { op: 'exit' } as const;

/** The socket that `send` and `receive` use. */
export interface Channel {
  readonly fd: number;
  readonly protocol: 'tcp' | 'udp';
  readonly connected: boolean;
}

/** One process, while its events are written. It knows what the kernel will answer, such as which descriptor comes next. */
export class Actor {
  private readonly descriptors: Set<number>;
  private readonly depth: number;
  locality: Locality | undefined;
  channel: Channel | undefined;
  listener: number | undefined;
  /** Set while it is in the foreground of a user's terminal: how long each suspension of its job has lasted. */
  suspensions: number[] | undefined;
  /** What the user has typed at it, and at the children in its group that it has waited for. */
  readonly typed = new Set<Typed>();
  /** The signals that it has handlers for. */
  readonly caught: Set<string>;
  /** Its parent, if that waits for it in the same process group. */
  waiter: Actor | undefined;
  /** The routes that it has added and not deleted. */
  readonly routes = new Set<string>();
  /** The time that it and the children it waits for would take with the machine to themselves, roughly. */
  plannedNs = 0;

  constructor(
    readonly world: World,
    readonly pid: number,
    parent?: Actor,
  ) {
    this.descriptors = new Set(parent?.descriptors ?? [0, 1, 2]);
    this.depth = parent ? parent.depth + 1 : 0;
    this.locality = parent?.locality && new Locality(parent.locality.command, world.chance);
    this.caught = new Set(parent?.caught);
    this.waiter = parent;
    this.channel = parent?.channel;
    this.listener = parent?.listener;
    this.suspensions = parent?.suspensions;
  }

  call(spec: StepSpec): void {
    this.world.trace.addCall(spec);
  }

  /** The descriptor that the next call to make one will give. */
  get nextFd(): number {
    let fd = 0;
    while (this.descriptors.has(fd)) fd++;
    return fd;
  }

  /** Notes that the last call made a descriptor. */
  opened(): number {
    const fd = this.nextFd;
    this.descriptors.add(fd);
    return fd;
  }

  close(fd: number): void {
    this.descriptors.delete(fd);
    this.world.transfer('close', fd);
  }

  /** Writes all the events of a child, apart from the fork that makes it. */
  conceive(life: (child: Actor) => void): Actor {
    const { world } = this;
    const { line } = world.trace.diagnostics;
    if (this.depth >= MAX_DEPTH) world.fail('the commands run each other without end');
    const child = new Actor(world, world.newPid(), this);
    world.trace.switchToThread(child.pid);
    life(child);
    world.trace.switchToThread(this.pid);
    world.trace.diagnostics.line = line;
    return child;
  }

  /** `detached` leaves the child for init to reap. */
  fork(child: Actor, detached = false): Actor {
    this.call({ op: 'fork', child: child.pid, flags: detached ? RFNOWAIT : undefined });
    return child;
  }

  wait(child: Actor, flags?: number): void {
    this.call({ op: 'wait', child: child.pid, flags });
    this.plannedNs += child.plannedNs;
    if (child.waiter === this) for (const what of child.typed) this.typed.add(what);
  }

  /** Waits for children that run at once. ^Z throws away what was typed for the others, so they would wait for ever. */
  waitForAll(children: readonly Actor[]): void {
    const listening = children.filter(({ typed }) => typed.size > 0);
    if (listening.length > 1 && listening.some(({ typed }) => typed.has('susp')))
      this.world.fail('one of these processes has a suspend, so no other may have an input, suspend or interrupt');
    for (const child of children) this.wait(child);
  }

  /** Gives the command, whose steps are still to be written. */
  exec(name: string): Command {
    const { world } = this;
    const command = world.description.commands[name];
    for (const step of world.stepsToExec(name)) world.trace.addInternedCall(step);
    this.caught.clear();
    this.locality = new Locality(command, world.chance);
    return command;
  }

  exit(): void {
    this.world.constant(EXIT);
  }

  /** Has init wait, before it halts the machine, until the latest event is done. */
  report(): void {
    this.world.awaited.push(this.world.trace.newLabel());
  }
}

/** Writes the events of one kind of step. */
export type Handlers<Values> = { readonly [Name in keyof Values]: (actor: Actor, value: Values[Name]) => void };
