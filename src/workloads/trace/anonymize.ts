// Replaces the names in a workload, but keeps every property of a name that the kernel uses, so that no metric changes.
// A file name keeps its length, since the name cache, NAME_MAX, MAXPATHLEN and a symbolic link's size depend on that.
// Aliases are assigned in order of first use, so there is no key that reverses them.

import { CONTROLLING_TERMINAL } from '../../kernel/fs/open.ts';
import { addressesIn } from '../../kernel/ipc/messages.ts';
import { THIS_MACHINE } from '../../kernel/ipc/ports.ts';
import { DEBUG_TYPE } from '../../kernel/malloc/debug.ts';
import { KERNEL_TYPES } from '../../kernel/malloc/structures.ts';
import { parseNetwork } from '../../kernel/net/routes.ts';
import { type Step, type StepName, Steps, specOf } from './step.ts';
import type { Workload } from './workload.ts';

const NAME = 'anonymous';
const LOOPBACK_NETWORK = 0x7f00_0000;
/** The calls whose `path` is a socket's address, and those whose `path` is a host or a network. */
const ON_SOCKET: readonly StepName[] = ['bind', 'connect', 'write', 'sendmsg', 'sendmmsg'];
const ON_HOST: readonly StepName[] = ['route', 'arrive'];
const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
/** When the letters run out, an alias begins with a CJK ideograph, which also has a length of one. */
const FIRST_IDEOGRAPH = 0x4e00;
const ADDRESS_BITS = 32;

/** Gives each name an alias of the same length. It is a letter followed by digits, so that it spells no word. */
export class NameAliases {
  private readonly aliases = new Map<string, string>([['', '']]);
  /** For each length, the number of aliases assigned so far. */
  private readonly countByLength: number[] = [];

  /** Fixes a name's alias. It must not be a letter followed by digits, or it could clash with an assigned one. */
  pin(name: string, alias = name): void {
    this.aliases.set(name, alias);
  }

  aliasOf(name: string): string {
    const alias = this.aliases.get(name) ?? this.newAlias(name.length);
    this.aliases.set(name, alias);
    return alias;
  }

  private newAlias(length: number): string {
    const serial = this.countByLength[length] ?? 0;
    this.countByLength[length] = serial + 1;
    const digits = String(serial).padStart(length, '0');
    const restAt = digits.length - (length - 1);
    const first = Number(digits.slice(0, restAt));
    return (LETTERS[first] ?? String.fromCharCode(FIRST_IDEOGRAPH + first)) + digits.slice(restAt);
  }
}

/** Renumbers IPv4 addresses. Any two share as long a prefix as before, so they still match the same routes. */
class AddressAliases {
  /** Maps each binary prefix seen so far to the value of the following bit that becomes zero in the alias. */
  private readonly zeroAfter = new Map<string, number>();

  /** Makes the addresses that have this prefix keep it, and no other address get it. Call this before `aliasOf`. */
  pin(address: number, bits: number): void {
    for (let length = 0; length < bits; length++) this.zeroAfter.set(binary(address).slice(0, length), 0);
  }

  /** Returns the alias in dotted form. */
  aliasOf(address: number): string {
    const bits = binary(address);
    let alias = 0;
    for (let length = 0; length < ADDRESS_BITS; length++) {
      const [prefix, bit] = [bits.slice(0, length), Number(bits[length])];
      const zero = this.zeroAfter.get(prefix) ?? bit;
      this.zeroAfter.set(prefix, zero);
      alias = (alias << 1) | (bit ^ zero);
    }
    return [24, 16, 8, 0].map((shift) => (alias >>> shift) & 0xff).join('.');
  }
}

const pathsOf = ({ op, args: { path = '' } }: Step): string[] => (op === 'sendmmsg' ? addressesIn(path) : [path]);

const binary = (address: number): string => address.toString(2).padStart(ADDRESS_BITS, '0');

/** Hides what was typed or printed at a terminal. Blanks, control and special characters stay, since the kernel acts on them. */
function textMask(steps: readonly Step[]): (step: Step) => string | undefined {
  const special = new Set(steps.flatMap(({ op, args }) => (op === 'tcsetattr' ? [...(args.text ?? '')] : [])));
  const [letter, sign] = [`x${LETTERS}`, '.,:;!?*+/<>()[]{}'].map(
    (all) => [...all].find((each) => !special.has(each)) ?? all[0],
  );
  const maskOf = (character: string): string =>
    special.has(character) ? character : /\w/.test(character) ? letter : sign;
  return ({ args }) => args.text?.replace(/[!-~\x80-\xff]/g, maskOf);
}

/** Returns a copy with other names. A workload holds no command arguments or file contents that need hiding. */
export function anonymize({ format, origin, trace, defaults }: Workload): Workload {
  const [files, hosts, addresses] = [new NameAliases(), new NameAliases(), new AddressAliases()];
  /** The kernel's own types keep their names, and so does the `*` of a limit. */
  const types = new Map([...KERNEL_TYPES, DEBUG_TYPE, '*'].map((name) => [name, name]));
  let renamedTypes = 0;

  const pathAlias = (path = ''): string => path.replace(/[^/]+/g, (name) => files.aliasOf(name));

  function hostAlias(text = ''): string {
    const network = parseNetwork(text);
    return network ? text.replace(/^[^/]+/, addresses.aliasOf(network.address)) : hosts.aliasOf(text);
  }

  function typeAlias(name: string): string {
    const alias = types.get(name) ?? `t${++renamedTypes}`;
    types.set(name, alias);
    return alias;
  }

  // No other host may get an alias that means this machine.
  addresses.pin(LOOPBACK_NETWORK, 8);
  addresses.pin(0, 32);
  const original = [...trace.steps];
  const usesTerminal = original.some(({ op, args }) => op === 'open' && args.path === CONTROLLING_TERMINAL);
  for (const name of ['.', '..', ...(usesTerminal ? CONTROLLING_TERMINAL.split('/') : [])]) files.pin(name);
  // `host:port` could be an address or a file name, depending on the socket, so its alias must work as both.
  for (const address of original.filter(({ op }) => ON_SOCKET.includes(op)).flatMap(pathsOf)) {
    const [name, host, port] = /([^/]*):(\d+)$/.exec(address) ?? [];
    if (name) files.pin(name, `${THIS_MACHINE.test(host) ? host : hostAlias(host)}:${port}`);
  }

  const textAlias = textMask(original);
  const steps = new Steps();
  for (const step of original) {
    const path = ON_HOST.includes(step.op) ? hostAlias(step.args.path) : pathsOf(step).map(pathAlias).join('|');
    steps.add({ ...specOf(step), path, newPath: pathAlias(step.args.newPath), text: textAlias(step) });
  }
  const typeNames = trace.typeNames.map(typeAlias);
  const starts = new Map(trace.threads.starts);
  for (const [thread, start] of starts) starts.set(thread, { ...start, command: pathAlias(start.command) });
  const limits = Object.entries(defaults?.typeLimits ?? {}).map(([name, bytes]) => [typeAlias(name), bytes]);
  const sources = trace.files.map((file) => ({ ...file, name: NAME }));
  return {
    name: NAME,
    format,
    origin,
    warnings: [],
    trace: { ...trace, files: sources, typeNames, steps, threads: { ...trace.threads, starts } },
    defaults: limits.length > 0 ? { ...defaults, typeLimits: Object.fromEntries(limits) } : defaults,
  };
}
