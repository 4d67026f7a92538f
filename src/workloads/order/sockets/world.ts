// Traffic with the world outside the log. It comes and goes through the network interface.

import { MSG_WAITALL } from '../../../kernel/descriptor/file.ts';
import type { Row } from '../row.ts';
import { type Address, errorOf, type Sighting } from '../sighting.ts';
import { bytesOf } from '../stream.ts';
import type { Endpoint } from './endpoint.ts';

/** Stands for a host that the kernel has no address for, or would take for itself. It is kept for examples: RFC 5737. */
const SOME_HOST = '192.0.2.1';

export const isLocal = ({ host = '' }: Address): boolean => /^(?:(?:::ffff:)?127\.|0\.0\.0\.0$|::1?$)/.test(host);

export class World {
  /** Whether anything was sent there, which takes a route. */
  reached = false;

  /** The kernel's address for a socket out there. */
  addressOf(peer: Address | undefined): string {
    const host = peer?.host && !peer.host.includes(':') && !isLocal(peer) ? peer.host : SOME_HOST;
    this.reached = true;
    return `${host}:${peer?.port ?? 0}`;
  }

  /** A connect that did not wait is only known to have succeeded if bytes followed. */
  connect(socket: Endpoint): void {
    const { connecting: row, from, into } = socket;
    const moved = [from.reads, into.writes].some((rows) => rows.some((each) => bytesOf(each) > 0));
    const connected = socket.isInternet && row !== undefined && (row.seen?.result === '0' || moved);
    if (connected) this.meet(row, { path: this.addressOf(socket.peer) });
    else row?.unmodel();
    this.converse(socket, connected);
  }

  /** A connection that cannot come from the network is an object of the world outside. */
  accept(socket: Endpoint, fromNetwork: boolean): void {
    const row = socket.creation;
    const { fd, to, result } = row.seen as Sighting;
    if (fromNetwork) {
      row.prepare({ op: 'arrive', fd });
      this.meet(row, { result });
    } else {
      if (to !== undefined)
        row.unmodel(); // its descriptor has been set aside already
      else row.revise({ op: 'open' });
      for (const each of socket.shutdowns) each.unmodel();
    }
    this.converse(socket, fromNetwork);
  }

  /** The world decides the result, so that is no check. A wait for the world stays one. */
  private meet(row: Row, changes: Partial<Sighting> = {}): void {
    row.revise({ result: undefined, ...changes });
    row.time = row.slow || row.seen?.waits ? 'outside' : 'priced';
  }

  /** What a read got is on its way from when the read begins, so its time on the wire is part of the recorded wait. */
  receive(row: Row, isStream: boolean): void {
    const size = bytesOf(row);
    if (errorOf(row.seen as Sighting)) {
      row.unmodel();
      return;
    }
    row.prepare({ op: 'arrive', fd: row.seen?.fd, size, what: isStream && size === 0 ? 'end' : 'data' });
    this.meet(row, { size: size || 1, flags: MSG_WAITALL });
  }

  send(row: Row, path?: string): void {
    if (bytesOf(row) > 0) this.meet(row, { path, flags: MSG_WAITALL });
    else row.unmodel();
  }

  /** The bytes of a connection with the world. Those of one that the kernel does not have only take their time. */
  private converse({ from, into }: Endpoint, connected: boolean): void {
    for (const row of from.reads) connected ? this.receive(row, true) : row.unmodel();
    for (const row of into.writes) connected ? this.send(row) : row.unmodel();
    from.escape();
  }
}
