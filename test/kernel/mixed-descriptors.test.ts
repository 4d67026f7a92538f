// Where the kernel's kinds of descriptor meet. The results follow Linux's close(2) and fcntl(2), and C programs run on it.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { replay, together } from '../../src/index.ts';
import { workloadCsv } from '../../src/workloads/read/formats/csv/write.ts';
import { anonymize } from '../../src/workloads/trace/anonymize.ts';
import { read, run } from '../support/files.ts';
import { sampleCount } from '../support/sizes.ts';
import { randomOptions, randomProgram } from './random-programs.ts';

/** Replays the rows, which must finish with no leak and give the results that they state. */
async function expectResults(...lines) {
  const { error, tables } = await run(lines);
  expect(error).toBeUndefined();
  expect(tables.disagreements ?? []).toEqual([]);
}

test('a random program ends cleanly or names who waits for what, and its anonymous CSV does the same', () =>
  fc.assert(
    fc.asyncProperty(randomProgram, randomOptions, fc.boolean(), async (lines, options, isTwice) => {
      const workload = await read(lines);
      const text = [...workloadCsv(anonymize(workload))].join('');
      const [result, again] = [workload, await read(text)].map((each) =>
        replay(isTwice ? together([each, each]) : each, options),
      );
      if (result.error) expect(result.error.message).toMatch(/cannot finish.*: process \d+.* waits for (?!nothing)/);
      expect(text).not.toContain('secret');
      expect(again.metrics).toEqual(result.metrics);
    }),
    { numRuns: sampleCount(100) },
  ));

test.each([
  ['timerfd', ['1,timerfd', '1,timerfdset,3,5000'], '1,read,3,,8,8', '2,getpid'],
  ['signalfd', ['1,signalfd,,,,,,,,USR1'], '1,read,3,,128,128', '2,kill,,,,,,1,USR1'],
  [
    'epoll',
    ['1,epollcreate', '1,eventfd', '1,epollctl,3,,,,,,,,add,4,EPOLLIN'],
    '1,epollwait,3,,,4:in',
    '2,eventwrite,4',
  ],
  ['kqueue', ['1,kqueue', '1,kevent,3,5000,,,,7,,,timer,,ADD'], '1,keventwait,3,,,timer:7:1', '2,getpid'],
])('a sleeping call keeps its %s open when another thread closes it', (_, opening, call, cause) =>
  expectResults(
    'pid,op,fd,duration_us,size,result,child,target,signal,mask,what,to,flags',
    ...['1,sigprocmask,,,,,,,,USR1', ...opening, '1,thread,,,,,2', call],
    ...['2,sleep,,1000', '2,close,3', cause],
  ),
);

test.each([
  ['eventfd', '1,eventfd', '1,eventwrite,3'],
  ['signalfd', '1,signalfd,,,,USR1|IO', '1,kill,,,1,,USR1'],
])('O_ASYNC on the %s sends no SIGIO', (_, opening, cause) =>
  expectResults(
    'pid,op,fd,what,target,mask,signal,flags,result',
    ...['1,sigprocmask,,,,USR1|IO', opening, '1,fcntl,3,setown,1', '1,fcntl,3,setfl,,,,O_ASYNC', cause],
    '1,sigtake,,,,,IO,,EAGAIN',
  ),
);

test('a process gets no record lock through a descriptor that was closed while it waited', () =>
  expectResults(
    'pid,op,fd,what,child,duration_us,result',
    ...['1,memfd', '1,setlock,3,exclusive', '1,fork,,,2', '1,sleep,,,,9000', '1,setlock,3,unlock'],
    ...['2,thread,,,3', '2,setlock,3,exclusive,,,EBADF', '3,sleep,,,,500', '3,close,3'],
  ));

test('a range with a third number is refused', () =>
  expectResults('op,fd,what,values,result', 'memfd', 'setlock,3,shared,1 2 3,EINVAL'));

test('a long chain of sockets, each in the buffer of the next, is closed', () => {
  const link = (passed, next) => [
    'socketpair',
    `sendmsg,${next + 1},1,${passed}`,
    `close,${passed}`,
    `close,${passed + 1}`,
  ];
  const links = Array.from({ length: 4000 }, (_, index) => (index % 2 ? link(5, 3) : link(3, 5)));
  return expectResults('op,fd,size,values', 'socketpair', ...links.flat());
});

test('a huge getrandom is cut short', () => expectResults('op,size,result', 'getrandom,9007199254740991,2147479552'));
