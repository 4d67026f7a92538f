import { heap } from './sample.ts';

const kmem = (frame) => [
  `${frame}kmalloc: call_site=f ptr=0xa0 bytes_req=16 bytes_alloc=16`,
  `${frame}kmalloc: call_site=f ptr=0xb0 bytes_req=32 bytes_alloc=32`,
  `${frame}kfree: call_site=f ptr=0xa0`,
];

export const TRACEPOINT_SAMPLES = {
  perf: heap(...kmem('              sh     9 [000]     1.000000: kmem:')),
  ftrace: heap(...kmem('              sh-9     [000] ....     1.000000: ')),
  'trace-cmd': heap('cpus=1', ...kmem('              sh-9     [000]     1.000000: ')),
};

/** Other forms of the same formats, each as a format's name and a text. */
export const TRACEPOINT_FORMS = [];
