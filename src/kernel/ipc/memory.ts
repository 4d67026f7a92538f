// The kernel memory of a socket.

import type { Blocking } from '../common/sleep.ts';
import type { Structures } from '../malloc/structures.ts';

export type Domain = 'unix' | 'inet';
export type SocketType = 'stream' | 'datagram';

/** The address of a socket's structure, followed by those of its protocol control blocks. */
export type SocketMemory = readonly number[];

/** A TCP socket has one control block for TCP and one for IP. */
const controlBlocks = (domain: Domain, type: SocketType): number => (domain === 'inet' && type === 'stream' ? 2 : 1);

export function freeSocketMemory(structures: Structures, [socket, ...pcbs]: SocketMemory): void {
  for (const pcb of pcbs) structures.pcb.free(pcb);
  structures.socket.free(socket);
}

export function* allocateSocketMemory(
  structures: Structures,
  domain: Domain,
  type: SocketType,
): Blocking<SocketMemory> {
  const memory = [yield* structures.socket.allocate()];
  while (memory.length <= controlBlocks(domain, type)) memory.push(yield* structures.pcb.allocate());
  return memory;
}

/** Allocates the socket for an incoming connection. It cannot wait, because it may run at interrupt level. */
export function allocateConnectionMemory(structures: Structures, domain: Domain): SocketMemory | undefined {
  const memory = [structures.socket.allocateNoWait()];
  while (memory.at(-1) !== 0 && memory.length <= controlBlocks(domain, 'stream'))
    memory.push(structures.pcb.allocateNoWait());
  if (memory.at(-1) !== 0) return memory;
  freeSocketMemory(structures, memory);
  return undefined;
}
