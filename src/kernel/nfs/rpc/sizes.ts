// The length of each message in XDR, from RFC 1094 (NFS version 2) and RFC 1057 (RPC), without the headers of UDP or TCP.

import type { Listing } from '../../fs/listing.ts';
import type { NfsReply, NfsRequest } from '../protocol.ts';

const WORD = 4;
const HANDLE = 32;
const ATTRIBUTES = 17 * WORD;
const SETTABLE_ATTRIBUTES = 8 * WORD;
/** Six words name the call. Unix credentials take seven with an empty host name, and the null verifier two. */
const CALL_HEADER = 15 * WORD;
/** Six words accept the call, and one is its status. */
const REPLY_HEADER = 7 * WORD;
/** A request for a lease has its kind and term. A lease has those, whether the client may cache, and a 64-bit revision. */
const LEASE_REQUEST = 2 * WORD;
const LEASE = 5 * WORD;

export const EVICTION_BYTES = CALL_HEADER + HANDLE;

/** Data of any length follows its count, and is padded to whole words. */
const opaque = (bytes: number): number => WORD + Math.ceil(bytes / WORD) * WORD;

/** What a member of a message takes, by its name. The others take nothing: they are for kreplay, not for the wire. */
const MEMBER_BYTES: Readonly<Record<string, (value: never) => number>> = {
  file: () => HANDLE,
  directory: () => HANDLE,
  name: (name: string) => opaque(name.length),
  target: (path: string) => opaque(path.length),
  from: membersBytes,
  to: membersBytes,
  changes: () => SETTABLE_ATTRIBUTES,
  made: ({ target }: { target?: string }) => SETTABLE_ATTRIBUTES + (target === undefined ? 0 : opaque(target.length)),
  attributes: () => ATTRIBUTES,
  lease: () => LEASE,
  rights: () => 3 * WORD,
  status: () => 5 * WORD,
  // Each entry has a word that announces it, its file's number and a cookie. Two more words end the list.
  listing: ({ names }: Listing) => names.reduce((sum, { name }) => sum + 3 * WORD + opaque(name.length), 2 * WORD),
};

function membersBytes(members: object): number {
  let bytes = 0;
  for (const [name, value] of Object.entries(members))
    if (value !== undefined) bytes += MEMBER_BYTES[name]?.(value as never) ?? 0;
  return bytes;
}

/** The bytes of a file that a request carries. */
export function writtenBytes({ procedure, args }: NfsRequest): number {
  if (procedure !== 'write') return 0;
  return (args as NfsRequest<'write'>['args']).data.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The bytes of a file that a reply carries. */
export const readBytes = (reply: NfsReply): number => (typeof reply === 'object' && 'data' in reply ? reply.bytes : 0);

export function requestBytes(request: NfsRequest): number {
  const { procedure, args, credentials, wants } = request;
  const common = CALL_HEADER + WORD * credentials.groups.length + (wants ? LEASE_REQUEST : 0) + membersBytes(args);
  // A read and a write each have three words of offsets and counts.
  if (procedure === 'write') return common + 3 * WORD + opaque(writtenBytes(request));
  return common + (procedure === 'read' ? 3 * WORD : procedure === 'readdir' ? 2 * WORD : 0);
}

export function replyBytes(reply: NfsReply): number {
  if (typeof reply === 'string') return REPLY_HEADER;
  return REPLY_HEADER + membersBytes(reply) + ('data' in reply ? opaque(reply.bytes) : 0);
}
