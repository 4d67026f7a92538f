// Replays a list of calls, once, against the malloc that this process has. driver.ts compiles and starts it:
//
//     driver identify|check|time|memory PARENT-PID SLOTS LARGEST-WRITTEN-BLOCK
//
// The driver itself never calls the allocator. Its tables are mapped, and resident before anything is measured.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <time.h>

#include "calls.h"
#include "check.h"
#include "resident.h"

// The descriptors that the driver is given.
enum { ANSWER_FD = 3, CALLS_FD, PROGRESS_FD };
enum { MAX_POINTS = 200, STACK_BYTES = 256 << 10, LARGE_COPY_BYTES = 128 << 10 };

struct point { int64_t call, requested_bytes, resident_bytes; };

// printf may allocate, and snprintf does not.
static char line[4200];
#define ANSWER(...) answer(snprintf(line, sizeof line, __VA_ARGS__))
static void answer(size_t length) {
  if (length >= sizeof line || write(ANSWER_FD, line, length) < 0) _exit(1);
}

static void fail(const char *problem) {
  _exit(write(STDERR_FILENO, problem, strlen(problem)) < 0 ? 2 : 1);
}

// This runs before the constructors of any library, so that even one that hangs there ends with kreplay.
static void end_with_parent(int argc, char **argv) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (argc != 5 || getppid() != atoi(argv[2])) _exit(1);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
}
__attribute__((section(".preinit_array"), used)) static void (*const preinit)(int, char **) = end_with_parent;

static void *map(size_t bytes, int protection, int flags, int fd) {
  void *address = mmap(NULL, bytes, protection, flags | MAP_POPULATE, fd, 0);
  if (address == MAP_FAILED) fail("the driver cannot map its tables");
  return address;
}

__attribute__((noinline)) static void touch_stack(void) {
  volatile char stack[STACK_BYTES];
  for (size_t offset = 0; offset < sizeof stack; offset += SMALLEST_PAGE) stack[offset] = 0;
}

static void check_blocks(uint64_t slot_count) {
  int64_t misaligned = 0, damaged_by = find_damage(slot_count, &misaligned);
  ANSWER("{\"damagedBy\":%" PRId64 ",\"misaligned\":%" PRId64 "}", damaged_by, misaligned);
}

static int64_t cpu_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

__attribute__((noinline)) static int64_t time_calls(const volatile struct allocator *allocator) {
  int64_t start = cpu_ns();
  for (int64_t index = 0; index < call_count; index++) {
    uint64_t written = make_call(allocator, index);
    write_block(blocks[calls[index].slot], written);
  }
  return cpu_ns() - start;
}

static void *idle_malloc(size_t size) { return line; }
static void idle_free(void *address) {}
static void *idle_realloc(void *address, size_t size) { return line; }

static void measure_time(void) {
  int64_t faults = count_faults();
  int64_t ns = time_calls(&real);
  faults = count_faults() - faults;
  // The same loop again, around functions that do nothing, shows the driver's share of the time.
  static const volatile struct allocator idle = {idle_malloc, idle_free, idle_realloc};
  largest_written = 0;
  int64_t loop_ns = time_calls(&idle);
  ANSWER("{\"ns\":%" PRId64 ",\"loopNs\":%" PRId64 ",\"faults\":%" PRId64 "}", ns, loop_ns, faults);
}

static int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

// Makes a call to realloc, and returns the memory at the moment when it had copied the block and still held the old
// one. That moment is inside the call, so this is an estimate: the memory before, and the pages that the copy took.
static int64_t realloc_large(int64_t index, const struct reading *last, uint64_t *written) {
  struct block old = blocks[calls[index].source];
  int64_t before = last->bytes + read_batched_bytes() - last->batched_bytes, faults = count_faults();
  *written = make_call(&real, index);
  int64_t copied = (count_faults() - faults) * page_bytes;
  return blocks[calls[index].slot].address == old.address || copied < LARGE_COPY_BYTES ? 0 : before + copied;
}

// Divides the calls into stretches, and gives the peaks of each.
static void measure_memory(void) {
  static struct point points[MAX_POINTS];
  int count = call_count < MAX_POINTS ? call_count : MAX_POINTS;
  for (int each = 0; each < count; each++) points[each].call = call_count * (each + 1) / count;
  const int64_t faultless_ns = measure_faultless_ns();
  // The first reading makes the driver's own variables resident.
  struct reading last = read_resident();
  may_have_passed(0, 0, &last);
  const struct reading base = last = read_resident();

  int64_t index = 0, requested = 0, growth = 0, huge_bytes = 0;
  for (struct point *point = points; point < points + count; point++) {
    int64_t peak = 0;
    for (int64_t first = index; index < point->call; index++) {
      struct call call = calls[index];
      uint64_t written, old_size = call.source == MALLOC ? 0 : blocks[call.source == FREE ? call.slot : call.source].size;
      int64_t start_ns = wall_ns();
      if (call.source < FREE && old_size >= LARGE_COPY_BYTES) peak = larger(peak, realloc_large(index, &last, &written));
      else written = make_call(&real, index);
      write_block(blocks[call.slot], written);
      requested += blocks[call.slot].size - old_size;
      point->requested_bytes = larger(point->requested_bytes, requested);

      int is_edge = index == first || index + 1 == point->call;
      int may_have_faulted = wall_ns() - start_ns >= faultless_ns;
      if (!is_edge && !(may_have_faulted && may_have_passed(peak, growth / TOLERANCE_DIVISOR, &last))) continue;
      last = read_resident();
      peak = larger(peak, last.bytes);
      growth = larger(growth, peak - base.bytes);
      huge_bytes = larger(huge_bytes, last.huge_bytes);
    }
    point->resident_bytes = larger(0, peak - base.bytes);
  }

  ANSWER("{\"failures\":%" PRId64 ",\"hugeBytes\":%" PRId64 ",\"points\":[", failures, huge_bytes);
  for (struct point *point = points; point < points + count; point++)
    ANSWER("%s{\"call\":%" PRId64 ",\"requestedBytes\":%" PRId64 ",\"residentBytes\":%" PRId64 "}",
           point == points ? "" : ",", point->call, point->requested_bytes, point->resident_bytes);
  ANSWER("]}");
}

// Gives the memory that is resident at the start, and the files that hold the dynamic loader, malloc, free and realloc.
// A null character ends each field.
static void identify(void) {
  ANSWER("%" PRId64 "%c", read_resident().bytes, 0);
  void *addresses[] = {(void *)getauxval(AT_BASE), real.malloc, real.free, real.realloc};
  for (int each = 0; each < 4; each++) {
    Dl_info info;
    ANSWER("%s%c", dladdr(addresses[each], &info) && info.dli_fname ? info.dli_fname : "", 0);
  }
}

// Ends with _exit, since the library's destructors are no part of the trace.
int main(int argc, char **argv) {
  if (!open_counters()) fail("no /proc/self/smaps_rollup; it needs /proc, and Linux 4.14 or later");
  if (strcmp(argv[1], "identify") == 0) {
    identify();
    _exit(0);
  }
  struct stat file;
  fstat(CALLS_FD, &file);
  call_count = file.st_size / sizeof *calls;
  calls = map(file.st_size, PROT_READ, MAP_SHARED, CALLS_FD);
  uint64_t slot_count = strtoull(argv[3], NULL, 10);
  blocks = map(slot_count * sizeof *blocks, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  progress = map(sizeof *progress, PROT_READ | PROT_WRITE, MAP_SHARED, PROGRESS_FD);
  *progress = 0;
  largest_written = strtoull(argv[4], NULL, 10);
  touch_stack();
  cpu_ns();
  if (strcmp(argv[1], "check") == 0) check_blocks(slot_count);
  else if (strcmp(argv[1], "time") == 0) measure_time();
  else measure_memory();
  _exit(0);
}
