// Prints one abstract log in each of the forms that perf, ftrace and trace-cmd have. The layouts are those of the tools'
// own output. An event is { us, cpu, pid, inInterrupt, name, ... }, and a task's name follows from its pid.

const nameOf = (pid) => (pid === 0 ? 'swapper' : ['a', 'my task', 'w/u8:2-1', 'b 12'][pid % 4]);
const STATE_BITS = { 'R+': 256, R: 0, S: 1, D: 2 };

const bothBases = (number) => `0x${number.toString(16)} (${number})`;
const keyed = (number, state, arrow) => (event) =>
  event.name === 'sched_waking'
    ? `comm=${nameOf(event.woken)} pid=${number(event.woken)} prio=${number(120)} target_cpu=${number(0)}`
    : `prev_comm=${nameOf(event.pid)} prev_pid=${number(event.pid)} prev_prio=${number(120)} prev_state=${state(event.state)} ${arrow}` +
      `next_comm=${nameOf(event.next)} next_pid=${number(event.next)} next_prio=${number(120)}`;
const usual = keyed(String, String, '==> ');
const raw = keyed(String, (state) => STATE_BITS[state], '');
const fields = keyed(bothBases, (state) => bothBases(STATE_BITS[state]), '');
const plugin = ({ name, pid, state, next, woken }) =>
  name === 'sched_waking'
    ? `${nameOf(woken)}:${woken} [120] CPU:000`
    : `${nameOf(pid)}:${pid} [120] ${state[0]} ==> ${nameOf(next)}:${next} [120]`;

const seconds = ({ us }, start = 100) => (start + us / 1e6).toFixed(6);
const cpuOf = ({ cpu }) => `[${String(cpu).padStart(3, '0')}]`;
const task = ({ pid }, width = 16) => `${nameOf(pid).padStart(width)}-${String(pid).padEnd(7)}`;
const flags = ({ inInterrupt }, layout = 'd._2.') => layout.replace('_', inInterrupt ? 'h' : '.');
const bits = ({ inInterrupt }) => (inInterrupt ? 9 : 1);

const ftrace =
  (heading, body = usual, header = ['# tracer: nop']) =>
  (events) => [...header, ...events.flatMap((event) => `${heading(event)} ${event.name}: ${body(event)}`)];
const withFlags = (layout) => (event) => `${task(event)} ${cpuOf(event)} ${flags(event, layout)} ${seconds(event)}:`;
const plain = withFlags('d._2.');
const traceCmd = (heading, body) => ftrace(heading, body, ['cpus=4']);

/** perf has no column of flags, so a timer's expiry is what shows an interrupt. */
const perf =
  (columns, { modifier = '', suffix = '' } = {}) =>
  (events) => {
    let previous = events[0];
    return events.flatMap((event) => {
      const texts = [`sched:${event.name}${modifier}: ${usual(event)}`];
      if (event.inInterrupt)
        texts.unshift('timer:hrtimer_expire_entry: hrtimer=0xffffc900 function=hrtimer_wakeup now=1');
      return texts.map((text) => {
        const heading = columns(event, previous);
        previous = event;
        return `${nameOf(event.pid).padStart(16)} ${heading} ${text}${suffix}`;
      });
    });
  };
const perfColumns = (event) => `${event.pid} ${cpuOf(event)} ${seconds(event)}:`;
const timeOfDay = (event) => `2024-05-06 07:08:${seconds(event, 10)}`;

export const TRACE_FORMS = {
  ftrace: ftrace(plain),
  'four flags': ftrace(withFlags('d._2')),
  'six flags': ftrace(withFlags('dN._21')),
  'seven flags': ftrace(withFlags('d.L_211')),
  TGID: ftrace(
    (event) => `${task(event)} (${event.pid || '-------'}) ${cpuOf(event)} ${flags(event)} ${seconds(event)}:`,
  ),
  fields: ftrace(plain, fields),
  latency: ftrace((event) => `${task(event, 8)} ${event.cpu}${flags(event)} ${event.us}us${' +!#*@$'[event.us % 7]}:`),
  verbose: ftrace(
    (event) =>
      `${nameOf(event.pid).padStart(16)} ${event.pid} ${event.cpu} ${bits(event)} 00000002 0000001f [2767d75a] ${(event.us / 1e3).toFixed(3)}ms (+0.001ms):`,
  ),
  console: ftrace(
    (event) => `[ 9${seconds(event)}][    C1] ${task(event, 8)} ${event.cpu}${flags(event)} ${event.us}us :`,
    usual,
    [],
  ),
  'trace-cmd': traceCmd(plain, plugin),
  'trace-cmd -R': traceCmd((event) => `${task(event)} ${cpuOf(event)}-0x${bits(event)} ${seconds(event)}:`, raw),
  'trace-cmd -R -l': traceCmd((event) => `${task(event, 8)} ${event.cpu}-0x${bits(event)} ${seconds(event)}:`, raw),
  'trace-cmd -l -t': traceCmd((event) => `${task(event, 8)} ${event.cpu}${flags(event)} ${seconds(event)}000:`, plugin),
  'trace-cmd --ts-diff': traceCmd((event) => `${plain(event)} (+12)   `, plugin),
  'trace-cmd with two buffers': (events) => [
    'cpus=4',
    ...events.flatMap((event) =>
      [' '.repeat(22), 'a_buffer_named_fully: '].map(
        (buffer) => `${buffer}${plain(event)} ${event.name}: ${plugin(event)}`,
      ),
    ),
  ],
  systrace: (events) => [
    '<!DOCTYPE html>',
    '<title>Android System Trace</title>',
    '<script>const sample = `',
    `${plain(events[0])} sched_switch: ${usual({ ...events[0], name: '', state: 'S', next: 99 })}`,
    '`;</script>',
    ...['PROCESS DUMP\nUSER PID\nroot 1', ftrace(plain)(events).join('\n'), '{"traceEvents": []}'].map(
      (block) => `  <script class="trace-data" type="application/text">\n${block}  </script>`,
    ),
  ],
  perf: perf(perfColumns),
  'perf with modifiers': perf(perfColumns, { modifier: '/call-graph=no/' }),
  'perf with :ppp and symbols': perf(perfColumns, {
    modifier: ':ppp',
    suffix: ' ffffffff81400030 f ([kernel.kallsyms])',
  }),
  'perf with every column': perf(
    (event) => `${event.pid}/${event.pid} ${cpuOf(event)} K     ${timeOfDay(event)} ${seconds(event)}:          1`,
  ),
  'perf with only the time of day': perf((event) => `${event.pid} ${cpuOf(event)} ${timeOfDay(event)}`),
  'perf --reltime --ns': perf((event) => `${event.pid} ${cpuOf(event)} ${seconds(event, 0)}000:`),
};
