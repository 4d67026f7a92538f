// Messages that are overtaken by later ones. Random losses seldom give these orders, so the tests hold a message back.
import { expect, test } from 'vitest';
import { O_RDONLY } from '../../../src/kernel/descriptor/file.ts';
import { O_CREAT } from '../../../src/kernel/fs/open.ts';
import { BLOCK, withClients, writeFile } from '../../support/nfs-client.ts';
import { each, inThread, sleep, sys } from '../../support/script.ts';

const has = (fields) => expect.objectContaining(fields);
const stat = (path) => sys.stat({ path });
/** TCP does not send a request again because its reply is late. */
const OVER_TCP = 'leases=on:transport=tcp';

/** Holds back the next reply to a client's requests of one kind, for 100 ms. */
function delayReply({ machine }, client, procedure) {
  const reply = client.reply.bind(client);
  client.reply = (id, result) => {
    if (client.pending.get(id)?.request.procedure !== procedure) return reply(id, result);
    client.reply = reply;
    machine.clock.after(100e6, () => reply(id, result));
  };
}

test('a lease is void if the notice of its eviction has come first', () =>
  withClients(OVER_TCP, function* (context) {
    yield* each(...writeFile('/a/f', 10), sys.open({ path: '/b/f', flags: O_RDONLY }), sleep(100_000));
    delayReply(context, context.site.clients[1], 'getattr');
    yield* inThread(sys.fstat({ fd: 3 }));
    yield* each(sleep(10), sys.truncate({ path: '/a/f', size: 4 }), sleep(200));
    expect(yield sys.fstat({ fd: 3 })).toEqual(has({ size: 4 }));
  }));

test('a name is not cached if this client has moved it since the lookup was sent', () =>
  withClients(OVER_TCP, function* (context) {
    yield* each(sys.exists({ path: '/a/f', what: 'file', size: 1, assumed: true }), stat('/a'));
    delayReply(context, context.site.clients[0], 'lookup');
    yield* inThread(stat('/a/f'));
    yield* each(sleep(10), sys.rename({ path: '/a/f', newPath: '/a/g' }), stat('/a'), sleep(200));
    expect(yield stat('/a/f')).toBe('ENOENT');
  }));

test("the size in a write's reply does not take back a later delayed write", () =>
  withClients('', function* () {
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT }), sys.write({ fd: 3, size: BLOCK + 10 }), sleep(500));
    expect(yield sys.fstat({ fd: 3 })).toEqual(has({ size: BLOCK + 10 }));
  }));

test('a delayed write that a sync sends behind a truncation does not fill the file again', () =>
  withClients(OVER_TCP, function* (context) {
    yield* each(sys.open({ path: '/a/f', flags: O_CREAT }), sys.write({ fd: 3, size: 10 }));
    delayReply(context, context.site.clients[0], 'setattr');
    yield* inThread(sys.ftruncate({ fd: 3, size: 0 }));
    yield* each(sleep(10), sys.sync(), sleep(500));
    expect(yield stat('/b/f')).toEqual(has({ size: 0 }));
  }));
