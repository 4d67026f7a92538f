import { ROOT_CREDENTIALS } from '../../src/kernel/common/credentials.ts';
import { DEFAULT_NFS_OPTIONS } from '../../src/kernel/nfs/options.ts';
import { bootNfsServer } from '../../src/kernel/nfs-server.ts';
import { boot } from './kernel.ts';

export function user(uid, gid = uid) {
  const ids = (id) => ({ real: id, effective: id, saved: id });
  return { uid: ids(uid), gid: ids(gid), groups: [] };
}

/** A server, and clients that speak to it message by message over a network that takes no time. */
export function bootServer({ machine = 'vax', seed = 1, shape, exported = {}, backingStore, ...options } = {}) {
  const { kernel } = boot({ machine, seed });
  const { clock } = kernel.machine;
  const server = bootNfsServer(kernel, { backingStore }, { ...DEFAULT_NFS_OPTIONS, ...options });
  const root = server.mount('tree', shape);

  /** Lets time pass. Without `ns`, it passes until nothing is left to wait for. */
  function run(ns) {
    if (ns === undefined) kernel.run();
    else clock.advance(ns);
  }

  function connect() {
    const client = {
      replies: [],
      evictions: [],
      lastId: 0,
      reply: (id, reply) => client.replies.push({ id, reply, atNs: clock.nowNs }),
      evict: (file) => client.evictions.push(file),
      repliesTo: (id) => client.replies.filter((each) => each.id === id),
      send(procedure, args, { id = ++client.lastId, credentials = ROOT_CREDENTIALS, wants } = {}) {
        server.receive(client, id, { procedure, args, credentials, wants });
        return id;
      },
      call(...request) {
        const id = client.send(...request);
        run();
        return client.repliesTo(id).at(-1)?.reply;
      },
      create: (name, mode = 0o644, more = {}) =>
        client.call('create', { directory: root, name, made: { kind: 'file', mode } }, more).file,
    };
    server.restrict(client, exported);
    return client;
  }

  return { kernel, clock, server, root, run, connect };
}

/** The data of a write of one whole block. */
export const block = (index, stamp = 1) => [{ offset: index * 8192, bytes: 8192, stamp }];
