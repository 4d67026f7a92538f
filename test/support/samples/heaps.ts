import { heap, lines } from './sample.ts';

export const HEAP_SAMPLES = {
  heaptrack: heap(
    ...['v 10400 3', 'X ./demo', 'I 1000 4000', 's 4 demo', 's 4 main', 'i 4011 1 2', 't 1 0'],
    ...['a 10 1', '+ 0', 'a 20 1', '+ 1', 'c a', '- 0'],
  ),
  ltrace: heap('malloc(16)     = 0x10a0', 'puts("a") = 2', 'calloc(2, 16)  = 0x10c0', 'free(0x10a0)   = <void>'),
  mtrace: heap('= Start', '@ a:[0x1] + 0xa0 0x10', '+ 0xb0 0x20', '- 0xa0'),
  valgrind: heap('==9== Memcheck', '--9-- malloc(16) = 0xA0', '--9-- calloc(2,16) = 0xB0', '--9-- free(0xA0)'),
  rep: heap('100', '2', '3', '1', 'a 0 16', 'a 1 32', 'f 0'),
  csv: heap('op,id,size', 'alloc,a,16', 'alloc,b,32', 'free,a,'),
};

/** Other forms of the same formats, each as a format's name and a text. */
export const HEAP_FORMS = [
  ['heaptrack', lines('v 10400 3', 'x 4 demo', 'm 1 -', 'm 1 x 4000 0 800', 't 4011 0', '+ 10 1 10a0', '- 10a0')],
  ['heaptrack', lines('v 10100 2', 'X demo', 's demo', 'i 4011 1', 't 1 0', 'a 40 1', '+ 0', '+ 0', '- 0')],
  ['heaptrack', lines('x demo', 'X demo', 'm -', 'm x 4000 0 800', 't 4011 0', '+ 10 1 10a0', '- 10a0')],
  ['heaptrack', lines('X demo', 's demo', 'i 4011 1', 't 1 0', '+ 10 1 10a0', '- 10a0')],
  [
    'ltrace',
    lines('[pid 7] 10:00:00.000100 demo->malloc(16) = 0x10a0', '[pid 7] 10:00:00.000200 +++ killed by SIGINT +++'),
  ],
  [
    'ltrace',
    lines('7 malloc@libc.so.6(16 <unfinished ...>', '7 brk@SYS(nil) = 0x1000', '7 <... malloc resumed> ) = 0x10a0'),
  ],
  [
    'ltrace',
    lines('SYS_brk(NULL) = 0x1000', 'read(0, "", 9) = 0', '_Znwm(4, 1, 2, 3) = 0x10a0', '_ZdlPv(0x10a0, 1, 2, 3) = 0'),
  ],
  ['ltrace', lines('  0.000100 [0x4011] operator new(unsigned long)(4, 1, 2, 3) = 0x10a0 <0.000100>')],
  ['valgrind', lines('--9-- _ZnwmSt11align_val_t(128, 64) = 0xA00', '--9-- _ZdlPvmSt11align_val_t(0xA00, 128, 64)')],
  ['rep', lines('0', '2', '3', '1', 'a 0 16', 'a 1', 'f 0')],
  ['rep', lines('a 93825000001184 40', 'a 93825000001232 300', 'f 93825000001184 40')],
  ['rep', lines('a 0x55550010 40', 'a 0x55550040 300', 'f 0x55550010 40')],
  ['csv', lines('id,op,size', '#1,alloc,16', '# a comment', '#1,free,')],
];
