import { pow2 } from '../../machine/bits.ts';
import type { Errno } from '../common/errno.ts';
import type { Structure } from '../malloc/structures.ts';

const ADDRESS_BITS = 32;

/** Reads `128.32.0.0/16`, or a host without the length. */
export function parseNetwork(text: string): { address: number; bits: number } | undefined {
  const [, dotted, length = ADDRESS_BITS] = /^(\d+(?:\.\d+){3})(?:\/(\d+))?$/.exec(text) ?? [];
  const bytes = dotted?.split('.').map(Number);
  if (!bytes || bytes.some((byte) => byte > 255) || Number(length) > ADDRESS_BITS) return undefined;
  return { address: bytes.reduce((sum, byte) => sum * 256 + byte), bits: Number(length) };
}

/** A prefix and its length as one number: its bits, below a leading one. */
const keyOf = (address: number, bits: number): number => pow2(bits) + Math.floor(address / pow2(ADDRESS_BITS - bits));

/** The routing table. There is one interface, so a route only says that its hosts can be reached. */
export class RouteTable {
  /** The address of each entry's structure. */
  private readonly entries = new Map<number, number>();
  /** The host that was last reached, and by which entry. Like ip_forward, this spares a stream of packets the search. */
  private last = { host: '', key: 0 };

  constructor(private readonly routetbl: Structure) {}

  /** rtrequest, which never waits for memory. */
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

  /** rtalloc: the longest prefix first. A host that is not given by its number needs the default route. */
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
