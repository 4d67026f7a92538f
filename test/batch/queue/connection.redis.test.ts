import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect } from 'vitest';
import { listener, PASSWORD, suiteOf, test, urlOf } from '../../support/cluster.ts';
import { newFolder } from '../../support/files.ts';

async function expectRefusal({ ended }, pattern) {
  const { status, stdout, stderr } = await ended;
  expect(stderr).toMatch(pattern);
  expect(stdout + stderr).not.toMatch(/sesame|\n\s+at /);
  expect(status).toBe(2);
}

describe.concurrent('reaching a queue', () => {
  test('the command fails clearly when the server is silent', async ({ cluster }) => {
    const { port, close } = await listener();
    await expectRefusal(cluster.kreplay(['worker', '--cache=.', '--queue', urlOf(port)]), /did not answer in 5 s/);
    await close();
  });

  test('the command fails clearly when the server is gone', async ({ cluster }) => {
    await cluster.server.kill();
    await expectRefusal(cluster.batch(suiteOf({})), /cannot reach the queue at 127.0.0.1:\d+: .*ECONNREFUSED/);
  });

  test('a wrong or missing password is reported', async ({ cluster }) => {
    const worker = (url) => cluster.kreplay(['worker', '--cache=.', '--queue', url]);
    await expectRefusal(worker(urlOf(cluster.port, 'shut-sesame')), /refused the user or the password/);
    await expectRefusal(worker(`redis://127.0.0.1:${cluster.port}`), /needs a password/);
  });

  test('a malformed or misplaced URL is refused', async ({ cluster }) => {
    const { url, port } = cluster;
    for (const [args, pattern] of [
      [['worker', '--queue', `redis://:${PASSWORD}@127.0.0.1:${port}`], /URL is not redis/],
      [['worker', url], /Unknown argument: redis:\/\/\*\*\*@127/],
      [['worker', '--queue', url, '--policy', url], /\*\*\*@127/],
      [['batch', url], /\*\*\*@127/],
      [[urlOf(port, 'sesame'.repeat(30))], /unknown command/],
    ])
      await expectRefusal(cluster.kreplay(args), pattern);
  });

  test('the missing optional packages are reported', async ({ cluster }) => {
    const bare = newFolder();
    for (const path of ['dist/cli', 'dist/build.json', 'package.json'])
      cpSync(path, join(bare, path), { recursive: true });
    mkdirSync(join(bare, 'node_modules'));
    for (const name of readdirSync('node_modules').filter((name) => name !== 'bullmq'))
      symlinkSync(resolve('node_modules', name), join(bare, 'node_modules', name));
    await expectRefusal(cluster.worker({ main: join(bare, 'dist/cli/main.js') }), /needs the optional packages/);
  });

  test('the queue works over TLS with a trusted certificate', async ({ cluster }) => {
    const [key, cert] = ['key', 'cert'].map((name) => join(newFolder(), name));
    const request = 'req -x509 -newkey ed25519 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'.split(' ');
    execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
    const tls = ['--tls-cert-file', cert, '--tls-key-file', key, '--tls-auth-clients', 'no'];
    await cluster.serve((port) => ['--port', '0', '--tls-port', port, ...tls]);
    cluster.url = urlOf(cluster.port, PASSWORD, 'rediss');
    await expectRefusal(cluster.worker(), /cannot reach .*self-signed certificate/);
    const trusting = { env: { NODE_EXTRA_CA_CERTS: cert } };
    cluster.worker(trusting);
    expect((await cluster.batch(suiteOf({}), trusting).ended).status).toBe(0);
  });
});
