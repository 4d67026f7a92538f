import { expect, test } from 'vitest';
import { replay } from '../../../../src/index.ts';
import { read } from '../../../support/files.ts';

const DATA = ['55d000001000', '7f0000002010', '55d000001008', '7ffc00003569', '55d000002000'];
const IP = '55d000000400';
/** perf prints each address in sixteen columns, and one more blank before the instruction's. */
const data = (address) => ` ${address.padStart(16)}`;
const ip = ` ${IP.padStart(16)}`;
const DATA_SOURCE = `${data('1e05080021')} |OP N/A|LVL N/A or N/A|SNP N/A|TLB N/A|LCK N/A|BLK  N/A`;
const log = (rest, event = 'page-faults') =>
  DATA.map((address, at) => `            demo  4100   100.00010${at}: ${event}:${rest(address)}`);
const pagingOf = (workload) => {
  const { metrics } = replay(workload, { pager: 'lru', frames: 2 });
  return [metrics['vm.references'], metrics['vm.faults']];
};

test.each([
  ['alone', log(data)],
  ['before the instruction', log((address) => data(address) + ip)],
  [
    'with symbols',
    log((address) => `${data(address)} [unknown] (//anon)${ip} main+0x1 (/bin/demo)`, '1 page-faults:u'),
  ],
  ['with a call stack', log((address) => `${data(address)} buffer+0x0 (/bin/demo)\n\t  400 main+0x1 (/bin/demo)\n`)],
  ['with a source line that perf does not know', log((address) => `${data(address)}${ip}\n  :0`)],
  ['with the instruction after a call stack', log((address) => `${data(address)}\n\t  400 main\n insn: 48 89 e7`)],
  ['before the source of the data', log((address) => data(address) + DATA_SOURCE)],
  ['with single blanks', log((address) => ` ${address} ${IP} main`, 'minor-faults')],
  ['twice', log(data).flatMap((line) => [line, line.replace('page-', 'minor-')])],
])('each fault is one reference to its data address: %s', async (_, lines) => {
  const workload = await read(lines);
  expect([workload.format, workload.warnings, pagingOf(workload)]).toEqual(['perf', [], [5, 4]]);
  expect(workload.assumptions.join()).toContain('each page fault is a read');
});

test('a lone address is stated to be taken for that of the data', async () => {
  expect((await read(log(data))).assumptions.join()).toContain('only address is that of the data');
});

test.each([
  ['alone', () => ` ${ip}`],
  ['with its symbol', () => ` ${ip} main+0x1 (/bin/demo)`],
  ['with single blanks', () => ` ${IP} main+0x1 (/bin/demo)`],
  ['with a symbol that could be a number', () => ` ${ip} decade`],
  ['before a physical address', () => ` ${ip}${data('10a2b3000')}`],
  ['after the source of the data', () => DATA_SOURCE + ip],
  ['in the kernel', () => ' ffffffff8187cfb8 elf_load+0x228 ([kernel.kallsyms])'],
  ['in a call stack', () => ' \n\t  400 main+0x1 (/bin/demo)\n'],
])("the instruction's address is refused: %s", (_, rest) =>
  expect(read(log(rest))).rejects.toThrow(/:1: these page faults show no data address.* -d.* -F \+addr/),
);

test('faults with no data address are left out of a log that has other events', async () => {
  const kmalloc = 'demo 4100 100.1: kmem:kmalloc: call_site=f ptr=0xa0 bytes_req=8';
  const workload = await read([...log(() => ` ${ip}`), kmalloc]);
  expect(workload.warnings).toEqual([expect.stringContaining('skipped a page fault that shows no data address')]);
  expect(replay(workload).metrics['alloc.requests']).toBe(1);
});

test('a period above one means samples', async () => {
  expect((await read(log(data, '        37 page-faults'))).warnings).toEqual([expect.stringContaining('are samples')]);
});

test.each(['', '            demo    4100 '])('with no time, a period after %j is no tid', async (task) => {
  const lines = DATA.map((address, at) => `${task}${String(at + 1).padStart(10)} page-faults:${data(address)}`);
  const workload = await read(lines);
  expect(workload.warnings).toEqual([expect.stringMatching(/:2: these are samples.*3 more/)]);
  expect(pagingOf(workload)).toEqual([5, 4]);
});

test('with no time, a tid is no period', async () => {
  expect((await read(DATA.map((address) => `            demo    4100 page-faults:${data(address)}`))).warnings).toEqual(
    [],
  );
});
