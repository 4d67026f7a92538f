import { expect, test } from 'vitest';
import { bootServer } from '../../support/nfs-server.ts';

test.each(['vax', 'amd64', 'ideal'])('on %s, a client reads what another has written', (machine) => {
  const { server, root, connect } = bootServer({ machine });
  const [writer, reader] = [connect(), connect()];
  const file = writer.create('a');
  expect(writer.call('write', { file, data: [{ offset: 100, bytes: 5000, stamp: 7 }] }).attributes.size).toBe(5100);
  expect(reader.call('lookup', { directory: root, name: 'a' }).file).toEqual(file);
  expect(reader.call('read', { file, offset: 4096, bytes: 8192 })).toMatchObject({
    bytes: 1004,
    data: [{ offset: 4096, bytes: 1004, stamp: 7 }],
  });
  expect(server.shutDown()).toEqual([]);
});
