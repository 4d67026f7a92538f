// Follows the anonymous resident memory of this process, without calling the allocator.
//
// Only smaps_rollup is exact on every kernel, since the counters behind statm and status are batched for each CPU.
// But reading it walks the page tables. So it is read only when the memory may have passed its peak, which the count
// of page faults tells: no page becomes resident without one. That count takes a system call, which is dearer than most
// calls to an allocator, so it is read only after a call that took long enough to hold a fault.

#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

// A peak is found to within this part of itself, which keeps the readings of a large heap few.
enum { TOLERANCE_DIVISOR = 256 };
enum { TRIAL_FAULTS = 64 };

struct reading {
  int64_t bytes, huge_bytes;
  // What the cheap counters said at the same moment.
  int64_t faults, batched_bytes;
};

static int rollup_fd, statm_fd;
static int64_t page_bytes;

// Returns 0 if the kernel does not have the files.
static int open_counters(void) {
  page_bytes = sysconf(_SC_PAGESIZE);
  rollup_fd = open("/proc/self/smaps_rollup", O_RDONLY);
  statm_fd = open("/proc/self/statm", O_RDONLY);
  return rollup_fd >= 0 && statm_fd >= 0;
}

// The text is valid until the next call.
static char *text_of(int fd) {
  static char text[4096];
  ssize_t length = pread(fd, text, sizeof text - 1, 0);
  text[length < 0 ? 0 : length] = '\0';
  return text;
}

static int64_t bytes_after(const char *text, const char *label) {
  const char *line = strstr(text, label);
  return line ? strtoll(line + strlen(label), NULL, 10) * 1024 : 0;
}

static int64_t count_faults(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_minflt + usage.ru_majflt;
}

// This needs no system call on most hosts.
static int64_t wall_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

// Gives a time in which no fault fits: half that of the quickest of a few. It is 0 if the clock is too coarse to tell.
static int64_t measure_faultless_ns(void) {
  int64_t least = INT64_MAX;
  for (int trial = 0; trial < TRIAL_FAULTS; trial++) {
    volatile char *page = mmap(NULL, page_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) return 0;
    int64_t start = wall_ns();
    *page = 1;
    int64_t ns = wall_ns() - start;
    munmap((void *)page, page_bytes);
    if (ns < least) least = ns;
  }
  return least / 2;
}

// statm begins with the pages that are mapped, those that are resident, and those of them that belong to files.
static int64_t read_batched_bytes(void) {
  char *rest = text_of(statm_fd);
  strtoll(rest, &rest, 10);
  int64_t resident = strtoll(rest, &rest, 10);
  return (resident - strtoll(rest, &rest, 10)) * page_bytes;
}

static struct reading read_resident(void) {
  struct reading now = {.faults = count_faults(), .batched_bytes = read_batched_bytes()};
  const char *text = text_of(rollup_fd);
  now.bytes = bytes_after(text, "\nAnonymous:");
  now.huge_bytes = bytes_after(text, "\nAnonHugePages:");
  return now;
}

// Tells whether the memory may have grown past `peak_bytes` since the reading `last`.
static int may_have_passed(int64_t peak_bytes, int64_t tolerance_bytes, const struct reading *last) {
  static int64_t faults_seen;
  int64_t faults = count_faults(), room = peak_bytes + tolerance_bytes - last->bytes;
  if (faults == faults_seen) return 0;
  faults_seen = faults;
  // One fault may bring a huge page, which is large enough to show in the batched counter at once.
  return (faults - last->faults) * page_bytes > room || read_batched_bytes() - last->batched_bytes > room;
}
