// The table of Internet addresses that are bound.

import { getOrCreate } from '../common/get-or-create.ts';

export const THIS_MACHINE = /^(?:|localhost|0\.0\.0\.0|127(?:\.\d+){3})$/;
/** Only the superuser may bind a port below this. Asking for port zero gives the first free one from here. */
export const IPPORT_RESERVED = 1024;
export const MAX_PORT = 65_535;

export interface InetAddress {
  readonly hostName: string;
  readonly port: number;
}

export function parseInetAddress(address: string): InetAddress | undefined {
  const [, hostName, port] = /^(.*):(\d+)$/.exec(address) ?? [];
  return Number(port) <= MAX_PORT ? { hostName, port: Number(port) } : undefined;
}

/** Stands for every address of this machine. */
const WILDCARD = '';

function localAddress(hostName: string): string {
  if (hostName === 'localhost') return '127.0.0.1';
  return hostName.startsWith('127.') ? hostName : WILDCARD;
}

/** What the table needs to know of a socket. */
interface Bindable {
  readonly type: string;
  /** Whether it takes what is sent to its address. A stream socket only does so while it listens. */
  readonly isReachable: boolean;
  hasOption(name: 'so_reuseaddr' | 'so_reuseport'): boolean;
}

interface Binding<Socket> {
  readonly address: string;
  readonly socket: Socket;
}

/** Whether a new binding may have the same port as an old one, like in_pcbbind. */
function mayShare({ address, socket }: Binding<Bindable>, old: Binding<Bindable>): boolean {
  if (socket.hasOption('so_reuseport') && old.socket.hasOption('so_reuseport')) return true;
  const reuses = socket.hasOption('so_reuseaddr');
  if (address === old.address) return reuses && socket.type === 'datagram' && old.socket.hasOption('so_reuseaddr');
  return reuses || (address !== WILDCARD && old.address !== WILDCARD);
}

/** The ports of one protocol. */
export class PortTable<Socket extends Bindable> {
  private readonly bindings = new Map<number, Set<Binding<Socket>>>();
  private lastUnbound = IPPORT_RESERVED - 1;

  /** The lowest port that needs no privilege and is free. It is above MAX_PORT if there is none. */
  get firstFree(): number {
    let port = IPPORT_RESERVED;
    while (this.bindings.has(port)) port++;
    return port;
  }

  /** Chooses the port that names a socket which connects without a bind. Nothing can be sent there, so it stays free. */
  nextUnbound(): number {
    for (let tries = IPPORT_RESERVED; tries <= MAX_PORT; tries++) {
      this.lastUnbound = this.lastUnbound < MAX_PORT ? this.lastUnbound + 1 : IPPORT_RESERVED;
      if (!this.bindings.has(this.lastUnbound)) break;
    }
    return this.lastUnbound;
  }

  /** Returns the function that gives the address up again, or undefined if the address is in use. */
  bind({ hostName, port }: InetAddress, socket: Socket): (() => void) | undefined {
    const binding = { address: localAddress(hostName), socket };
    const sharers = getOrCreate(this.bindings, port, () => new Set());
    for (const old of sharers) if (!mayShare(binding, old)) return undefined;
    sharers.add(binding);
    return () => {
      sharers.delete(binding);
      if (sharers.size === 0) this.bindings.delete(port);
    };
  }

  /** Prefers a socket with the very address, then one with the wildcard. Those with the same address take turns. */
  find({ hostName, port }: InetAddress): Socket | undefined {
    const sharers = this.bindings.get(port);
    const reachable = [...(sharers ?? [])].filter(({ socket }) => socket.isReachable);
    const boundTo = (wanted: string) => reachable.find(({ address }) => address === wanted);
    const binding = boundTo(localAddress(hostName)) ?? boundTo(WILDCARD) ?? reachable.at(0);
    if (binding && sharers?.delete(binding)) sharers.add(binding);
    return binding?.socket;
  }
}

/** Each namespace has its own ports for each type of socket. */
export class Ports<Socket extends Bindable> {
  private readonly byNamespace = new Map<object, Map<string, PortTable<Socket>>>();
  private readonly rawSockets = new Map<object, Set<Socket>>();

  /** Raw sockets have no ports, and are all offered every datagram. */
  rawOf(namespace: object): Set<Socket> {
    return getOrCreate(this.rawSockets, namespace, () => new Set());
  }

  of(namespace: object, type: string): PortTable<Socket> {
    const tables = getOrCreate(this.byNamespace, namespace, () => new Map());
    return getOrCreate(tables, type, () => new PortTable());
  }
}
