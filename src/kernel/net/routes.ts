import { pow2 } from '../../machine/bits.ts';
import type { Errno } from '../common/syscall.ts';
import type { Structure } from '../malloc/structures.ts';

const ADDRESS_BITS = 32;

/** Parses a network such as `128.32.0.0/16`, or a host's address without the prefix length. */
export function parseNetwork(text: string): { address: number; bits: number } | undefined {
  const [, dotted, length = ADDRESS_BITS] = /^(\d+(?:\.\d+){3})(?:\/(\d+))?$/.exec(text) ?? [];
  const bytes = dotted?.split('.').map(Number);
  if (!bytes || bytes.some((byte) => byte > 255) || Number(length) > ADDRESS_BITS) return undefined;
  return { address: bytes.reduce((sum, byte) => sum * 256 + byte), bits: Number(length) };
}

/** Encodes a prefix and its length as one number: a one bit, followed by the bits of the prefix. */
const keyOf = (address: number, bits: number): number => pow2(bits) + Math.floor(address / pow2(ADDRESS_BITS - bits));

/** The routing table. There is one interface, so a route only says that its hosts can be reached. */
export class RouteTable {
  /** The address of each route's structure, by its key. */
  private readonly entries = new Map<number, number>();
  /** The latest host and the key that reached it. As in ip_forward, this saves a search for each packet of a stream. */
  private last = { host: '', key: 0 };

  constructor(private readonly routetbl: Structure) {}

  /** Adds a route. Like rtrequest, it never waits for memory. */
  add(destination: string): Errno | 0 {
    const route = parseNetwork(destination);
    if (!route) return 'EINVAL';
    const key = keyOf(route.address, route.bits);
    if (this.entries.has(key)) return 'EEXIST';
    const address = this.routetbl.allocateNoWait();
    if (address === 0) return 'ENOBUFS';
    this.entries.set(key, address);
    return 0;
  }

  delete(destination: string): Errno | 0 {
    const route = parseNetwork(destination);
    return route ? this.remove(keyOf(route.address, route.bits)) : 'EINVAL';
  }

  /** Returns whether some route covers a host. One that is given by name and not by address needs the default route. */
  reaches(host: string): boolean {
    if (host === this.last.host && this.entries.has(this.last.key)) return true;
    const { address = 0, bits = 0 } = parseNetwork(host) ?? {};
    for (let length = bits; length >= 0; length--) {
      this.last = { host, key: keyOf(address, length) };
      if (this.entries.has(this.last.key)) return true;
    }
    return false;
  }

  clear(): void {
    for (const key of this.entries.keys()) this.remove(key);
  }

  private remove(key: number): Errno | 0 {
    const address = this.entries.get(key);
    if (address === undefined) return 'ESRCH';
    this.entries.delete(key);
    this.routetbl.free(address);
    return 0;
  }
}
