// How well a machine's prices predict programs that its benchmarks are not. Each program is timed on one CPU of this
// host, and its calls are replayed from CSV, with no time of their own.
//
//   node bench/calibration.mjs [MACHINE-FILE]
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EMPTY_PROGRAM } from '../dist/calibrate/benchmarks/kernel.js';
import { readMachine, readWorkload, replay } from '../dist/index.js';
import { compileC } from '../dist/native/compiler.js';

const [ROUNDS, TURNS, PAGE] = [21, 200, 4096];
const DEEP_FILE = 'usr/share/doc/words';

/** Prints the CPU time of a turn, and the faults in one, for the process and its children together. */
const SOURCE = `
#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static char data[16384];
static int ring[3][2];

static void spawn(void) {
  if (fork()) { wait(0); return; }
  volatile char *heap = mmap(0, 32 * ${PAGE}, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (int page = 0; page < 32; page++) heap[page * ${PAGE}] = 1;
  execve("empty", (char *[]){"empty", 0}, (char *[]){0});
}
static void files(void) {
  int fd = open("${DEEP_FILE}", O_RDONLY);
  while (read(fd, data, sizeof data) > 0) continue;
  close(fd);
}
static void relay(void) { write(ring[0][1], data, 2048); read(ring[2][0], data, 2048); }
static void start_relay(void) {
  for (int at = 0; at < 3; at++) pipe(ring[at]);
  for (int at = 0; at < 2; at++) {
    if (fork()) continue;
    for (int turn = 0; turn < ${TURNS} * 10; turn++) write(ring[at + 1][1], data, read(ring[at][0], data, 2048));
    _exit(0);
  }
}
static void add_usage(int sign, double *us, double *faults) {
  for (int who = RUSAGE_CHILDREN; who <= RUSAGE_SELF; who++) {
    struct rusage usage;
    getrusage(who, &usage);
    *us += sign * ((usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e6 + usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    *faults += sign * usage.ru_minflt;
  }
}
int main(int argc, char **argv) {
  cpu_set_t one = {0};
  CPU_SET(sched_getcpu(), &one);
  sched_setaffinity(0, sizeof one, &one);
  void (*turn)(void) = !strcmp(argv[1], "spawn") ? spawn : !strcmp(argv[1], "files") ? files : relay;
  int turns = turn == spawn ? ${TURNS} : ${TURNS} * 10;
  double us = 0, faults = 0;
  if (turn == relay) start_relay();
  add_usage(-1, &us, &faults);
  for (int left = turns; left > 0; left--) turn();
  while (wait(0) > 0) continue;
  add_usage(1, &us, &faults);
  printf("%f %f", us / turns, faults / turns);
}
`;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).flat();

/** Each gives the rows for a number of turns. The host's faults become references to new pages. */
const PROGRAMS = {
  spawn: (turns, faults) =>
    times(turns, (turn) => {
      const pid = turn + 2;
      return [
        { op: 'fork', child: pid },
        { op: 'wait', child: pid },
        { pid, op: 'mmap', size: 32 * PAGE },
        ...times(Math.round(faults), (page) => ({ pid, op: 'store', page })),
        { pid, op: 'exec', path: '/empty' },
        { pid, op: 'exit' },
      ];
    }),
  files: (turns) => [
    { op: 'exists', path: `/${DEEP_FILE}`, what: 'file', size: 16 * PAGE },
    ...times(turns, () => [
      { op: 'open', path: `/${DEEP_FILE}` },
      ...times(5, () => ({ op: 'read', fd: 3, size: 4 * PAGE })),
      { op: 'close', fd: 3 },
    ]),
  ],
  relay: (turns) => {
    const transfer = (pid, op, fd) => ({ pid, op, fd, size: 2048 });
    return [
      ...times(3, () => ({ op: 'pipe' })),
      ...[2, 3].map((child) => ({ op: 'fork', child })),
      ...times(turns, () => [transfer(1, 'write', 4), transfer(1, 'read', 7)]),
      ...times(turns, () => [transfer(2, 'read', 3), transfer(2, 'write', 6)]),
      ...times(turns, () => [transfer(3, 'read', 5), transfer(3, 'write', 8)]),
    ];
  },
};

const COLUMNS = ['pid', 'op', 'child', 'page', 'path', 'what', 'fd', 'size'];
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const machine = process.argv[2] ? await readMachine(process.argv[2]) : 'amd64';
const folder = mkdtempSync(join(tmpdir(), 'kreplay-calibration-'));

async function modelledUs(rows) {
  const lines = rows.map((row) => COLUMNS.map((column) => ({ pid: 1, ...row })[column] ?? '').join());
  writeFileSync(join(folder, 'program.csv'), [COLUMNS.join(), ...lines].join('\n'));
  const { metrics, error } = replay(await readWorkload(join(folder, 'program.csv')), { machine });
  if (error) throw new Error(error.message);
  return metrics['run.elapsedUs'];
}

try {
  mkdirSync(join(folder, DEEP_FILE, '..'), { recursive: true });
  writeFileSync(join(folder, DEEP_FILE), Buffer.alloc(16 * PAGE, 1));
  const compile = (name, source, ...flags) => compileC({ source, output: join(folder, name), flags, what: name });
  await compile('programs', SOURCE, '-O2');
  await compile('empty', EMPTY_PROGRAM, '-O2', '-static', '-nostdlib');
  for (const [name, rowsFor] of Object.entries(PROGRAMS)) {
    const rounds = times(ROUNDS, () => [String(execFileSync('./programs', [name], { cwd: folder })).split(' ')]);
    const [measured, faults] = [0, 1].map((column) => median(rounds.map((round) => Number(round[column]))));
    // The difference leaves out the start, such as the first reading of a file from the disk.
    const modelled =
      ((await modelledUs(rowsFor(2 * TURNS, faults))) - (await modelledUs(rowsFor(TURNS, faults)))) / TURNS;
    const error = (100 * (modelled / measured - 1)).toFixed(0);
    console.log(
      `${name}: a turn takes ${measured.toFixed(2)} µs on the host, ${modelled.toFixed(2)} µs modelled: ${error}%`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
