import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KIB, MIB } from '../../src/base/units.ts';
import { replay, together } from '../../src/index.ts';
import { SIG, SIG_IGN } from '../../src/kernel/common/signals.ts';
import { O_APPEND, O_SYNC } from '../../src/kernel/descriptor/file.ts';
import { O_CREAT, O_TRUNC } from '../../src/kernel/fs/open.ts';
import { leaksOf, shutDown } from '../../src/kernel/shutdown.ts';
import { USER_INPUTS } from '../../src/kernel/tty/typing.ts';
import { choosePolicy } from '../../src/replay/policy-choice.ts';
import { workloadCsv } from '../../src/workloads/read/formats/csv/write.ts';
import { read, run } from '../support/files.ts';
import { each, expecting, requestsIn, runScripts, script, sleep, store, sys } from '../support/script.ts';
import { sampleCount } from '../support/sizes.ts';

function leaksAfter({ kernel }) {
  shutDown(kernel);
  return leaksOf(kernel);
}

test('the audit names what was never given back', () => {
  const { kernel, machine, ids } = runScripts([() => each(sys.pipe(), sys.halt())]);
  kernel.structures.namei.allocateNoWait();
  machine.frames.take();
  ids.processes.get(100).files.get(0).file.references++;
  expect(leaksAfter({ kernel })).toEqual([
    'blocks of type file: 1',
    'blocks of type namei: 1',
    'open files: 1',
    'frames: 1',
  ]);
});

test('a driver keeps its buffer, and an ioctl takes one for over 128 bytes', () =>
  script(function* (context) {
    const calls = expecting(
      [sys.attach({ size: 1024 }), 0],
      [sys.attach({ size: 0 }), 'EINVAL'],
      [sys.ioctl({ fd: 0, size: 128 }), 0],
      [sys.ioctl({ fd: 0, size: 129 }), 0],
      [sys.ioctl({ fd: 0, size: 1e15 }), 'ENOTTY'],
    );
    expect(yield* requestsIn(context, calls)).toEqual({ devbuf: 1, ioctlops: 1 });
    expect([yield sys.attach({ size: 1e15 }), context.malloc.type('devbuf').inUse]).toEqual(['ENOMEM', 1]);
  }));

test.each([
  ['asleep', () => each(sys.pipe(), sys.read({ fd: 3, size: 1 }))],
  ['stopped', () => each(sys.kill({ target: 101, signal: SIG.STOP }))],
  ['waiting for memory', () => each(sys.pipe(), sys.write({ fd: 4, size: 200 }))],
  ['in a fork', () => each(sys.fork({ body: () => each(sys.select()) }))],
  ['about to halt too', () => each(sleep(1), sys.halt())],
  ['holding a delayed write', () => each(sys.open({ path: '/f' }), sys.write({ fd: 3, size: 1 }), sleep(1e6))],
])('a halt leaves a process that is %s, and the shutdown ends it', (_, other) => {
  const halting = () => each(sys.arrive({ durationNs: 5e6 }), sys.halt());
  const context = runScripts([halting, other], { typeLimits: { mbuf: 128, proc: 2 * 512 } });
  expect([context.ms(), context.kernel.processes().size]).toEqual([5, 2]);
  expect(leaksAfter(context)).toEqual([]);
});

test('only the superuser halts', () =>
  script(() => expecting([sys.setuid({ values: [7] }), 0], [sys.halt(), 'EPERM'])));

test('a process that was to arrive after the halt leaks nothing', async () => {
  const result = await run(['pid,op,time_us,fd,size', '1,halt,,,', '2,start,5000,,', '2,pipe,,,', '2,read,,3,1'], {
    machine: 'ideal',
  });
  expect([result.metrics['run.elapsedUs'], result.warnings]).toEqual([0, []]);
});

test('a halt does not end another workload', async () => {
  const halting = await read(['pid,op,duration_us', '1,halt,', '2,select,']);
  const other = await read(['pid,op,duration_us', '1,sleep,7000', '1,exit,']);
  const result = replay(together([halting, other]), { machine: 'ideal' });
  expect([result.metrics['run.elapsedUs'], result.warnings]).toEqual([7000, []]);
});

test('a CSV workload of files, sockets and a terminal has the same metrics once converted', async () => {
  const workload = await read([
    'pid,op,path,new_path,fd,size,count,what,flags,mode,duration_us,interval_us,result',
    '1,attach,,,,1024,,disk,,,,,0',
    '1,exists,/dev/tty0,,,,,terminal,,620,,,0',
    '1,open,/dev/tty0,,,,,,,,,,3',
    '1,type,,,3,12,,line,,,5000,,0',
    '1,read,,,3,80,,,,,,,12',
    '1,open,/log,,,,,,O_CREAT|O_WRONLY,600,,,4',
    '1,write,,,4,20000,,,,,,,20000',
    '1,rename,/log,/log.0,,,,,,,,,0',
    '1,stat,/log,,,,,,,,,,ENOENT',
    '1,socket,,,,,,udp,,,,,5',
    '1,arrive,,,5,3000,2,,,,1000,9000,0',
    '1,read,,,5,4096,,,,,,,3000',
    '1,halt,,,,,,,,,,,',
  ]);
  const converted = await read([...workloadCsv(workload)].join(''));
  const [first, second] = [workload, converted].map((one) => replay(one, { machine: 'vax' }));
  expect(first.metrics).toMatchObject({ 'net.packetsIn': 2 * 3, 'fs.lookups': 5 });
  expect([first.metrics['fidelity.agreement'], first.warnings]).toEqual([1, []]);
  expect(second.metrics).toEqual(first.metrics);
});

const one = fc.constantFrom;
const call = (ops, args = {}) => fc.record({ op: one(...ops.split(' ')), ...args });
const fd = fc.integer({ min: 3, max: 12 });
const size = one(0, 1, 150, 600, 5000, 30_000, 200_000);
const path = one('/a', '/b', '/d', '/d/a', '/d/e', '/d/e/a', 'a', '..', '.');
const address = one(':80', ':81', '192.0.2.1:9', '/s', '/d/a');
const flags = one(0, O_CREAT, O_CREAT | O_TRUNC, O_CREAT | O_APPEND | O_SYNC);

const anyCall = fc.oneof(
  call('open', { path, flags }),
  call('mkdir rmdir unlink stat chdir truncate exec', { path, size }),
  call('rename link symlink', { path, newPath: path }),
  call('read write write ftruncate', { fd, size }),
  call('read write', { fd: one(3, 4), size }),
  call('close fsync listen accept', { fd }),
  call('flock', { fd, what: one('shared', 'exclusive', 'unlock') }),
  call('socket', { what: one('unix', 'unixgram', 'tcp', 'udp') }),
  call('bind connect write', { fd, path: address, size }),
  call('shutdown', { fd, what: one('read', 'write', 'both') }),
  call('arrive', { fd, size, count: one(1, 4), what: one('data', 'end') }),
  call('type', { fd: one(5), size, what: one(...USER_INPUTS), durationNs: one(0, 1e8) }),
  call('setpgid setsid setctty tcsetpgrp sync', { fd: one(5) }),
  call('kill', { target: fc.integer({ min: 101, max: 104 }), signal: one(SIG.KILL, SIG.STOP, SIG.CONT) }),
  one(sleep(30), sleep(2000), store(0x10000), sys.unlink({ path: '/a' })),
);

/** Descriptors 3 to 11: two files, a terminal, a listener and its two ends, a datagram socket and a pipe. */
const SET_UP = [
  sys.sigaction({ signal: SIG.PIPE, action: SIG_IGN }),
  sys.mount({ path: '/', size: MIB }),
  sys.route({ what: 'add', path: '0.0.0.0/0' }),
  sys.open({ path: '/a', flags: O_CREAT | O_SYNC }),
  sys.open({ path: '/d/a', size: 100_000 }),
  sys.setsid(),
  sys.mknod({ path: '/tty' }),
  sys.open({ path: '/tty' }),
  sys.setctty({ fd: 5 }),
  sys.socket({ what: 'tcp' }),
  sys.bind({ fd: 6, path: ':80' }),
  sys.listen({ fd: 6 }),
  sys.arrive({ fd: 6 }),
  sys.accept({ fd: 6 }),
  sys.socket({ what: 'tcp' }),
  sys.connect({ fd: 8, path: ':80' }),
  sys.socket({ what: 'udp' }),
  sys.pipe(),
];

/** The cylinder groups, watched: who has each fragment, and which inodes are in use. */
function watched(volume, owners, inodes) {
  const groups = choosePolicy('filestore', 'ffs').create(volume);
  const fragmentsOf = (place, bytes) =>
    Array.from({ length: bytes / groups.fragmentBytes }, (_, index) => place + index * groups.fragmentBytes);
  return {
    blockBytes: groups.blockBytes,
    fragmentBytes: groups.fragmentBytes,
    inodeAddress: (inode) => groups.inodeAddress(inode),
    allocateInode(...args) {
      const inode = groups.allocateInode(...args);
      inodes.add(inode);
      return inode;
    },
    freeInode(inode, isDirectory) {
      expect([inodes.delete(inode), [...owners.values()].includes(inode)]).toEqual([true, false]);
      groups.freeInode(inode, isDirectory);
    },
    allocateBlock(request) {
      const { inode } = request;
      const place = groups.allocateBlock(request);
      if (!inodes.has(inode)) expect.fail('a freed inode got a block');
      for (const fragment of place === undefined ? [] : fragmentsOf(place, request.bytes)) {
        if (owners.has(fragment)) expect.fail('two files share a block');
        owners.set(fragment, inode);
      }
      return place;
    },
    freeBlock(place, bytes) {
      for (const fragment of fragmentsOf(place, bytes))
        if (!owners.delete(fragment)) expect.fail('a block was freed twice');
      groups.freeBlock(place, bytes);
    },
  };
}

test('whatever processes and threads do at once, no block is shared and the shutdown leaks nothing', () => {
  const worker = fc.tuple(one('fork', 'thread'), fc.array(anyCall, { maxLength: 25, size: 'max' }));
  const options = fc.record({
    tables: one('static', 'dynamic'),
    memoryBytes: one(512 * KIB, 16 * MIB),
    typeLimits: one({}, {}, { mbuf: 1024 }, { namei: 1024, socket: 1024, temp: 0, vnode: 1024 }),
  });
  fc.assert(
    fc.property(fc.array(worker, { minLength: 2, maxLength: 4 }), options, (workers, options) => {
      const [owners, inodes] = [new Map(), new Set()];
      function* body() {
        yield* each(...SET_UP.map((step) => ({ ...step })));
        for (const [op, calls] of workers) yield sys[op]({ body: () => each(...calls.map((step) => ({ ...step }))) });
        yield sleep(5000);
      }
      const createFilestore = (volume) => watched(volume, owners, inodes);
      const context = runScripts([body], { machine: 'vax', diagnostic: true, createFilestore, ...options });
      // A program may wait for ever for another, but never for the disk.
      const reasons = context.kernel.table.threads.values().map((thread) => thread.sleep.reason);
      expect(reasons.filter((reason) => /block|buffer|answer|frame/.test(reason))).toEqual([]);
      expect(leaksAfter(context)).toEqual([]);
    }),
    { numRuns: sampleCount(200) },
  );
});
