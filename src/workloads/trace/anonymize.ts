// Replaces the names in a workload, but keeps every property of a name that the kernel uses, so that no metric changes.
// A file name keeps its length, since the name cache, NAME_MAX, MAXPATHLEN and a symbolic link's size depend on that.

import { CONTROLLING_TERMINAL } from '../../kernel/fs/open.ts';
import { THIS_MACHINE } from '../../kernel/ipc/addresses.ts';
import { DEBUG_TYPE } from '../../kernel/malloc/debug.ts';
import { KERNEL_TYPES } from '../../kernel/malloc/structures.ts';
import { parseNetwork } from '../../kernel/net/routes.ts';
import { AddressAliases, NameAliases } from './aliases.ts';
import type { RunDefaults } from './defaults.ts';
import { type Step, type StepName, type StepSpec, Steps, specOf } from './step.ts';
import type { Workload } from './workload.ts';

const NAME = 'anonymous';
const LOOPBACK_NETWORK = 0x7f00_0000;
/** The calls whose `path` is a socket's address, and those whose `path` is a host or a network. */
const ON_SOCKET: readonly StepName[] = ['bind', 'connect', 'write'];
const ON_HOST: readonly StepName[] = ['route', 'arrive'];

class Anonymizer {
  private readonly files = new NameAliases();
  private readonly hosts = new NameAliases();
  private readonly addresses = new AddressAliases();
  /** The kernel's own types keep their names, and so does the `*` of a limit. */
  private readonly types = new Map([...KERNEL_TYPES, DEBUG_TYPE, '*'].map((name) => [name, name]));
  private renamedTypes = 0;

  constructor(steps: readonly Step[]) {
    // No other host may get an alias that means this machine.
    this.addresses.pin(LOOPBACK_NETWORK, 8);
    this.addresses.pin(0, 32);
    const usesTerminal = steps.some(({ op, args }) => op === 'open' && args.path === CONTROLLING_TERMINAL);
    for (const name of ['.', '..', ...(usesTerminal ? CONTROLLING_TERMINAL.split('/') : [])]) this.files.pin(name);
    for (const { op, args } of steps) if (ON_SOCKET.includes(op)) this.pinPort(args.path ?? '');
  }

  step(step: Step): StepSpec {
    const { op, args } = step;
    const path = ON_HOST.includes(op) ? this.host(args.path ?? '') : this.path(args.path ?? '');
    return { ...specOf(step), path, newPath: this.path(args.newPath ?? '') };
  }

  path(path: string): string {
    return path.replace(/[^/]+/g, (name) => this.files.aliasOf(name));
  }

  type(name: string): string {
    const alias = this.types.get(name) ?? `t${++this.renamedTypes}`;
    this.types.set(name, alias);
    return alias;
  }

  defaults(defaults: RunDefaults): RunDefaults {
    const limits = Object.entries(defaults.typeLimits ?? {}).map(([name, bytes]) => [this.type(name), bytes]);
    return limits.length > 0 ? { ...defaults, typeLimits: Object.fromEntries(limits) } : defaults;
  }

  private host(text: string): string {
    const network = parseNetwork(text);
    return network ? text.replace(/^[^/]+/, this.addresses.aliasOf(network.address)) : this.hosts.aliasOf(text);
  }

  /** `host:port` could be an address or a file name, depending on the socket, so its alias must work as both. */
  private pinPort(address: string): void {
    const [name, host, port] = /([^/]*):(\d+)$/.exec(address) ?? [];
    if (name) this.files.pin(name, `${THIS_MACHINE.test(host) ? host : this.host(host)}:${port}`);
  }
}

/** Returns a copy with other names. A workload holds no command arguments or file contents that need hiding. */
export function anonymize({ format, origin, trace, defaults }: Workload): Workload {
  const anonymizer = new Anonymizer([...trace.steps]);
  const steps = new Steps();
  for (const step of trace.steps) steps.add(anonymizer.step(step));
  return {
    name: NAME,
    format,
    origin,
    warnings: [],
    trace: {
      ...trace,
      files: trace.files.map((file) => ({ ...file, name: NAME })),
      typeNames: trace.typeNames.map((name) => anonymizer.type(name)),
      steps,
      threads: {
        ...trace.threads,
        starts: new Map(
          [...trace.threads.starts].map(([thread, start]) => [
            thread,
            { ...start, command: anonymizer.path(start.command) },
          ]),
        ),
      },
    },
    defaults: defaults && anonymizer.defaults(defaults),
  };
}
