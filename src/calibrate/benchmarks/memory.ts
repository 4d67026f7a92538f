// Benchmarks of clearing, copying, faulting and translating addresses.

export const MEMORY = `
/* This is more than a core's own caches hold, as the pages that a kernel hands out are. */
#define SPAN (8 * KIB * KIB)
#define COPY_KIB 16
#define FAULT_PAGES 256
/* This is several times what the largest TLBs hold. */
#define TLB_PAGES 16384

static char *span;
static int memory_file;
static long read_bytes;

static void clear_kibs(long count) {
  void *(*volatile clear)(void *, int, size_t) = memset;
  for (long at = 0; at < count * KIB; at += page_size) clear(span + at, 0, page_size);
}

static void read_file(long count) {
  static char buffer[COPY_KIB * KIB];
  for (long at = 0; at < count; at++) MUST(pread(memory_file, buffer, read_bytes, at * sizeof buffer));
}

static void bench_pages(void) {
  span = map_pages(SPAN);
  report("pageKib", page_size / KIB);
  report("clearKib", fastest(clear_kibs, SPAN / KIB));

  double best = 1e18;
  for (int slice = 0; slice < 2 * SLICES; slice++) {
    volatile char *pages = map_pages(FAULT_PAGES * page_size);
    int64_t start = cpu_now();
    for (long page = 0; page < FAULT_PAGES; page++) pages[page * page_size] = 1;
    best = lesser(best, cpu_now() - start);
    munmap((void *)pages, FAULT_PAGES * page_size);
  }
  report("firstTouch", best / FAULT_PAGES);
}

static void bench_copy(void) {
  memory_file = MUST(memfd_create("calibrate", 0));
  MUST(write(memory_file, map_pages(SPAN), SPAN));
  read_bytes = 1;
  double byte_ns = fastest(read_file, SPAN / KIB / COPY_KIB);
  read_bytes = COPY_KIB * KIB;
  report("copyKib", (fastest(read_file, SPAN / KIB / COPY_KIB) - byte_ns) / COPY_KIB);
}

static void **chain;

static void follow_chain(long count) {
  void **link = chain;
  while (count--) link = *link;
  KEEP(link);
}

/* Times a step through as many cache lines as there are TLB_PAGES, in a random order. */
static double time_chain(long stride) {
  char *lines = map_pages(TLB_PAGES * stride);
  long *order = shuffled(TLB_PAGES);
  /* Each line has another place in its page, so that all the sets of the caches are used. */
  for (long at = 0; at < TLB_PAGES; at++) order[at] = order[at] * stride + next_random() % (stride / LINE) * LINE;
  for (long at = 0; at < TLB_PAGES; at++) *(void **)(lines + order[at]) = lines + order[(at + 1) % TLB_PAGES];
  chain = (void **)(lines + order[0]);
  return fastest(follow_chain, TLB_PAGES);
}

static void bench_tlb(void) {
  report("packedLine", time_chain(LINE));
  report("linePerPage", time_chain(page_size));
}
`;
