// Two clients of one export, at /a and /b, and ways to see what they ask of the server.
import { O_CREAT } from '../../src/kernel/fs/open.ts';
import { nfsSiteOf } from '../../src/kernel/nfs-site.ts';
import { each, script, sys } from './script.ts';

export const BLOCK = 8192;

/** Runs `body` with both mounts. It is also given `sent`, which makes calls and gives the requests that they caused. */
export const withClients = (options, body, { size = 0, ...run } = {}) =>
  script(
    function* (context) {
      for (const path of ['/a', '/b'])
        yield* each(sys.mkdir({ path }), sys.mount({ path, what: 'nfs', newPath: '/export', options, size }));
      const site = nfsSiteOf(context.kernel);
      const counts = () => new Map([...site.counts.byProcedure].map(([name, { requests }]) => [name, requests]));
      function* sent(...calls) {
        const before = counts();
        yield* each(...calls);
        const made = [...counts()].map(([name, requests]) => [name, requests - (before.get(name) ?? 0)]);
        return Object.fromEntries(made.filter(([, requests]) => requests > 0));
      }
      return yield* body({ ...context, site, sent });
    },
    // Two machines of the usual size take longer to boot than most tests take to run.
    { machine: 'amd64', memoryBytes: 16 * 2 ** 20, ...run },
  );

/** The calls that make a file, or write over its start, when descriptor 3 is free. */
export const writeFile = (path, size) => [
  sys.open({ path, flags: O_CREAT }),
  sys.write({ fd: 3, size }),
  sys.close({ fd: 3 }),
];
