// The C code that all the benchmarks share. A benchmark prints a line "NAME NUMBER" for each timing or count that it
// makes, or "skip REASON" if the host does not allow it.

export const HARNESS = String.raw`
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define KIB 1024
#define LINE 64
#define SLICES 7
/* The compiler must compute the value here, and may assume nothing about it afterwards. */
#define KEEP(value) __asm__ volatile("" : "+r"(value))
#define TIMES_4(code) code code code code
#define TIMES_16(code) TIMES_4(TIMES_4(code))
#define MUST(call) must((long)(call), #call)

static long page_size;
/* The first two CPUs that this process may use. The second is -1 if there is only one. */
static int cpus[2] = {-1, -1};

static void report(const char *name, double value) { dprintf(1, "%s %.4f\n", name, value); }

static void skip(const char *reason) {
  dprintf(1, "skip %s\n", reason);
  _exit(0);
}

static long must(long result, const char *call) {
  if (result != -1) return result;
  dprintf(1, "skip %.*s failed: %s\n", (int)strcspn(call, "("), call, strerror(errno));
  _exit(0);
}

static int64_t now(clockid_t clock) {
  struct timespec time;
  MUST(clock_gettime(clock, &time));
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static int64_t cpu_now(void) { return now(CLOCK_THREAD_CPUTIME_ID); }
static int64_t wall_now(void) { return now(CLOCK_MONOTONIC); }
static double lesser(double a, double b) { return a < b ? a : b; }

/* Gives the CPU time of one repetition in the fastest slice, since a disturbance only ever adds time. */
static double fastest(void (*repeat)(long), long count) {
  double best = 1e18, clock_ns = 1e18;
  for (int slice = 0; slice < SLICES; slice++) {
    int64_t before = cpu_now(), start = cpu_now();
    repeat(count);
    best = lesser(best, cpu_now() - start);
    clock_ns = lesser(clock_ns, start - before);
  }
  return (best - clock_ns) / count;
}

static int by_value(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, int count) {
  qsort(values, count, sizeof *values, by_value);
  return values[count / 2];
}

static uint64_t next_random(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005ULL + 1442695040888963407ULL;
  return state >> 33;
}

static long *shuffled(long count) {
  long *order = calloc(count, sizeof *order);
  for (long at = 0; at < count; at++) {
    long other = next_random() % (at + 1);
    order[at] = order[other];
    order[other] = at;
  }
  return order;
}

/* Maps memory in pages of the ordinary size. */
static char *map_pages(size_t bytes) {
  char *pages = (char *)MUST(mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  madvise(pages, bytes, MADV_NOHUGEPAGE);
  return pages;
}

static void pin(int cpu) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(cpu, &set);
  MUST(sched_setaffinity(0, sizeof set, &set));
}

static void find_cpus(void) {
  cpu_set_t set;
  MUST(sched_getaffinity(0, sizeof set, &set));
  for (int cpu = 0, found = 0; cpu < CPU_SETSIZE && found < 2; cpu++)
    if (CPU_ISSET(cpu, &set)) cpus[found++] = cpu;
}
`;

/** The program runs the one benchmark that its argument names. */
export const mainFor = (benchmarks: readonly string[]): string => `
int main(int argc, char **argv) {
  page_size = sysconf(_SC_PAGESIZE);
  find_cpus();
${benchmarks.map((name) => `  if (argc == 2 && !strcmp(argv[1], "${name}")) bench_${name}();`).join('\n')}
  return 0;
}
`;
