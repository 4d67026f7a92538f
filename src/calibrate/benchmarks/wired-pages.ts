// Benchmarks of what an allocator's pages cost the kernel: taking them from its page allocator, and mapping them.
// A process's own pages, and those of a pipe, would not do: most of their cost is accounting that wired pages lack.

export const WIRED_PAGES = `
/* Linux's poll has room on its stack for fewer waits than this, and takes a page from its allocator for the rest. */
#define MAX_WAITS 24
#define POLLS 100
/* Up to this many pages, Linux drops each one's entry from the TLB, and does not flush it all. */
#define FEW_PAGES 32
#define MANY_PAGES 512

static struct pollfd polled[MAX_WAITS + 1];
static int waits;

/* The call prepares to wait for the idle descriptors, and then returns, because the last one is ready. */
static void poll_once_each(long count) {
  while (count--) MUST(poll(polled + MAX_WAITS - waits, waits + 1, -1));
}

/* Each further wait adds the same time, but for the one that needs the page. */
static void bench_frames(void) {
  for (int at = 0; at <= MAX_WAITS; at++) polled[at] = (struct pollfd){MUST(eventfd(at == MAX_WAITS, 0)), POLLIN};
  double ns[MAX_WAITS], steps[MAX_WAITS - 1], jump = 0;
  for (waits = 0; waits < MAX_WAITS; waits++) ns[waits] = fastest(poll_once_each, POLLS);
  /* A disturbance only adds time, so no call really takes longer than one with more waits. */
  for (int at = MAX_WAITS - 2; at >= 0; at--) ns[at] = lesser(ns[at], ns[at + 1]);
  for (int at = 0; at < MAX_WAITS - 1; at++) {
    steps[at] = ns[at + 1] - ns[at];
    if (steps[at] > jump) jump = steps[at];
  }
  double step = median(steps, MAX_WAITS - 1);
  if (jump < 1.1 * step) skip("this kernel's poll shows no cost of a page");
  report("takeAndFreePage", jump - step);
}

static char *protected_pages;
static long protected_bytes;

static void close_and_open(long count) {
  while (count--) {
    MUST(mprotect(protected_pages, protected_bytes, PROT_NONE));
    MUST(mprotect(protected_pages, protected_bytes, PROT_READ | PROT_WRITE));
  }
}

static double time_close_and_open(long pages) {
  /* The pages on either side keep the range from merging with its neighbours. */
  char *range = (char *)MUST(mmap(0, (pages + 2) * page_size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  protected_pages = range + page_size;
  protected_bytes = pages * page_size;
  madvise(protected_pages, protected_bytes, MADV_NOHUGEPAGE);
  close_and_open(1);
  memset(protected_pages, 1, protected_bytes);
  return fastest(close_and_open, 20);
}

static void bench_mapping(void) {
  report("entryTwice", (time_close_and_open(2 * MANY_PAGES) - time_close_and_open(MANY_PAGES)) / MANY_PAGES);
  report("entryTwiceAndDrop", (time_close_and_open(FEW_PAGES) - time_close_and_open(1)) / (FEW_PAGES - 1));
}
`;
