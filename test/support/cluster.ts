// Starts a real redis-server on loopback, and batches and workers that use it. They are all stopped when the test ends.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { Redis } from 'ioredis';
import { test as plainTest } from 'vitest';
import { newFolder } from './files.ts';

export const PASSWORD = 'open/sesame@42';
const MAIN = resolve('dist/cli/main.js');

/** Listens on a free loopback port, and never answers. */
export async function listener() {
  const server = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { port: server.address().port, close: () => new Promise((done) => server.close(done)) };
}

export const urlOf = (port, password = PASSWORD, scheme = 'redis') =>
  `${scheme}://:${encodeURIComponent(password)}@127.0.0.1:${port}`;

/** A new folder with these files in it. */
export function folderWith(files) {
  const folder = newFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

class Cluster {
  children = [];
  clients = [];

  start(command, args, { cwd = newFolder(), env = {} } = {}) {
    const child = spawn(command, args, { cwd, env: { ...process.env, KREPLAY_QUEUE: '', ...env } });
    const output = { stdout: '', stderr: '' };
    for (const stream of ['stdout', 'stderr'])
      child[stream].setEncoding('utf8').on('data', (text) => {
        output[stream] += text;
        child.emit('output');
      });
    const ended = once(child, 'close').then(([status]) => ({ status, ...output }));
    const says = (pattern) =>
      new Promise((found, failed) => {
        const look = () => pattern.test(output.stdout + output.stderr) && found();
        child.on('output', look);
        look();
        ended.then(() => failed(new Error(`ended without ${pattern}: ${output.stdout}${output.stderr}`)), failed);
      });
    const kill = (signal = 'SIGKILL') => {
      child.kill(signal);
      return ended;
    };
    this.children.push({ kill });
    return { pid: child.pid, cwd, output, ended, says, kill };
  }

  async serve(portArgs = (port) => ['--port', port]) {
    const { port, close } = await listener();
    await close();
    const args = ['--bind', '127.0.0.1', '--save', '', '--appendonly', 'no', '--requirepass', PASSWORD];
    this.serverArgs = [...args, ...portArgs(String(port))];
    await this.startServer();
    this.port = port;
    this.url = urlOf(port);
  }

  /** Starts the server on its port again. In the folder `cwd` of an earlier one, it loads what that one has saved. */
  async startServer(cwd = newFolder(), ...more) {
    this.server = this.start('redis-server', [...this.serverArgs, ...more], { cwd });
    await this.server.says(/Ready to accept/);
  }

  /** Makes the server write its data to its folder. */
  async save() {
    const redis = this.client();
    await redis.save();
    redis.disconnect();
  }

  client() {
    const redis = new Redis({ host: '127.0.0.1', port: this.port, password: PASSWORD, retryStrategy: null });
    this.clients.push(redis);
    return redis;
  }

  kreplay(args, { main = MAIN, ...options } = {}) {
    return this.start(process.execPath, [main, ...args], options);
  }

  /** Starts a worker in a folder of its own, with `mine.ts` in it if `policy` is given. */
  worker({ policy, slots = 1, lease = '20s', ...options } = {}) {
    const args = ['worker', '--queue', this.url, '--workers', String(slots), '--cache', 'cache', '--lease', lease];
    if (!policy) return this.kreplay(args, options);
    return this.kreplay([...args, '--policy', 'mine.ts'], { cwd: folderWith({ 'mine.ts': policy }), ...options });
  }

  batch(cwd, { out = 'out', env, more = [] } = {}) {
    const args = ['batch', 'suite.yaml', '--json', '--out', out, ...more];
    return this.kreplay(args, { cwd, env: { KREPLAY_QUEUE: this.url, ...env } });
  }

  async end() {
    for (const redis of this.clients) redis.disconnect();
    await Promise.allSettled(this.children.map(({ kill }) => kill()));
  }
}

export const test = plainTest.extend({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern
  cluster: async ({}, use) => {
    const cluster = new Cluster();
    await cluster
      .serve()
      .then(() => use(cluster))
      .finally(() => cluster.end());
  },
});

/** The source of a FIFO pager that runs the code `act` when it is created. */
export const pagerThat = (act = '') => `
import { existsSync, writeSync } from 'node:fs';
function hang(untilFile = '') {
  writeSync(2, 'hanging\\n');
  while (!existsSync(untilFile)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}
export default {
  parameters: { fault: { fallback: '', accepts: 'a word', parse: (text: string) => text } },
  create(_, { fault }) {
    ${act};
    let frames: number[] = [];
    return {
      admit: (frame) => frames.push(frame),
      remove: (frame) => { frames = frames.filter((each) => each !== frame); },
      evict: () => frames.shift(),
    };
  },
};`;

/** The text of a trace with this many page numbers. */
export const pages = (count) => Array.from({ length: count }, (_, at) => `${(at * at) % 23}\n`).join('');

/** A folder with a suite, its trace, and `policy` as `mine.ts`. */
export function suiteOf({ policy = pagerThat(), files = {}, ...suite }) {
  const workloads = [{ file: 'refs', format: 'pages' }];
  const text = JSON.stringify({ kreplay: 'suite', format: 1, workloads, ...suite });
  return folderWith({ 'suite.yaml': text, refs: pages(200), 'mine.ts': policy, ...files });
}

/** Waits for a batch to end, and returns its runs. */
export async function runsOf({ ended }) {
  const { stdout, stderr } = await ended;
  if (!stdout) throw new Error(stderr);
  return JSON.parse(stdout).runs;
}
