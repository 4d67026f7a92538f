import { heap } from './sample.ts';

export const HEAP_SAMPLES = {
  mtrace: heap('= Start', '@ a:[0x1] + 0xa0 0x10', '+ 0xb0 0x20', '- 0xa0'),
  valgrind: heap('==9== Memcheck', '--9-- malloc(16) = 0xA0', '--9-- calloc(2,16) = 0xB0', '--9-- free(0xA0)'),
  rep: heap('100', '2', '3', '1', 'a 0 16', 'a 1 32', 'f 0'),
  csv: heap('op,id,size', 'alloc,a,16', 'alloc,b,32', 'free,a,'),
};

/** Other forms of the same formats, each as a format's name and a text. */
export const HEAP_FORMS = [];
