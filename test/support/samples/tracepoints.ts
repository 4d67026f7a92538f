import { heap, lines } from './sample.ts';

const kmem = (frame) => [
  `${frame}kmalloc: call_site=f ptr=0xa0 bytes_req=16 bytes_alloc=16`,
  `${frame}kmalloc: call_site=f ptr=0xb0 bytes_req=32 bytes_alloc=32`,
  `${frame}kfree: call_site=f ptr=0xa0`,
];

const PAGE_HEAD = ['<!DOCTYPE html>', '<html>', '<title>Android System Trace</title>'];
const FTRACE = kmem('              sh-9     [000] ....     1.000000: ');

export const TRACEPOINT_SAMPLES = {
  perf: heap(...kmem('              sh     9 [000]     1.000000: kmem:')),
  ftrace: heap(...FTRACE),
  'trace-cmd': heap('cpus=1', ...kmem('              sh-9     [000]     1.000000: ')),
  systrace: heap(...PAGE_HEAD, '  <script class="trace-data" type="application/text">', ...FTRACE, '  </script>'),
};

const SWITCH = 'prev_comm=sh prev_pid=9 prev_prio=120 prev_state=S ==> next_comm=cc next_pid=8 next_prio=120';
const RAW_SWITCH = SWITCH.replace('S ==>', '1');
const FIELDS_SWITCH =
  'prev_comm=sh prev_pid=0x9 (9) prev_prio=0x78 (120) prev_state=0x1 (1) next_comm=cc next_pid=0x8 (8) next_prio=0x78 (120)';

/** Other forms of the same formats, each as a format's name and a text. */
export const TRACEPOINT_FORMS = [
  ['perf', lines(`              sh     9 [000]     1.000000: sched:sched_switch/call-graph=no/: ${SWITCH}`)],
  [
    'perf',
    lines(`sh 9/9 [000] K 2024-05-06 07:08:09.000001 1.000000: 1 sched:sched_switch: ${SWITCH} ffffffff81400030`),
  ],
  ['perf', lines(`              sh     9 [000]     1.000000: sched_switch: ${SWITCH}`)],
  ['perf', lines('              sh     9 [000]     1.000000: PERF_RECORD_SWITCH OUT preempt')],
  ['perf', lines(...kmem('kmem:'))],
  ['perf', lines('              sh     9     1.000000: page-faults:     55d000001000')],
  ['perf', lines('sh 9 1.000000:          1 minor-faults:u:     55d000001000     55d000000400')],
  ['ftrace', lines(`              sh-9     (      9) [000] d...2..     1.000000: sched_switch: ${SWITCH}`)],
  ['ftrace', lines(`              sh-9       [000] d..2.     1.000000: sched_switch: ${FIELDS_SWITCH}`)],
  ['ftrace', lines(`      sh-9         0d..2.   12us+: sched_switch: ${SWITCH}`)],
  [
    'ftrace',
    lines(`              sh       9   0 1 00000002 00000000 [2767d75a] 0.012ms (+0.052ms): sched_switch: ${SWITCH}`),
  ],
  ['ftrace', lines('capturing trace... done', 'TRACE:', '# tracer: nop', ...FTRACE)],
  ['ftrace', lines(...kmem('              sh-9     [000] ....  5000000000: '))],
  ['trace-cmd', lines('cpus=2', `              sh-9     [000]-0x1     1.000000: sched_switch:  ${RAW_SWITCH}`)],
  ['trace-cmd', lines('cpus=2', '      sh-9       0d..2.     1.000000: sched_switch: sh:9 [120] S ==> cc:8 [120]')],
  ['trace-cmd', lines('cpus=2', ...kmem('mine:               sh-9     [000]     1.000000: '))],
  ['systrace', lines(...PAGE_HEAD, '  var linuxPerfData = "\\', ...FTRACE.map((line) => `${line}\\n\\`), '\\n";')],
];
