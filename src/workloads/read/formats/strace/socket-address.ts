import type { SocketAddress } from '../../../order/traced-call.ts';
import { unquote } from './syntax.ts';

/** Reads `{sa_family=AF_INET, sin_port=htons(80), sin_addr=inet_addr("10.0.0.1")}`, or the like for IPv6 or UNIX. */
export function addressIn(text = ''): SocketAddress | undefined {
  const [, fields] = /^\{(?:msg_name(?:\(\d+\))?=\{)?sa_family=(.*)/.exec(text) ?? [];
  if (!fields) return undefined;
  const [, port, host] = /^AF_INET6?, sin6?_port=htons\((\d+)\), [^"]*"([^"]*)"/.exec(fields) ?? [];
  if (port) return { host, port: Number(port) };
  const [, abstract, path] = /^AF_\w+, (?:sun_)?path=(@?)"((?:[^"\\]|\\.)+)"/.exec(fields) ?? [];
  return path ? { [abstract ? 'name' : 'path']: unquote(path) } : undefined;
}
