// Benchmarks of interrupts and of what passes between CPUs. These events are timed one at a time by the wall clock, and
// the median is taken. One counts only if both threads were running, which on a busy host they often are not.

export const INTERRUPTS = `
#define EVENTS 101
#define TICKS 5
/* A benchmark gives up waiting for both of its CPUs after this long. */
#define PATIENCE_NS 100000000
/* A thread that has not answered in this time is not running. */
#define ANSWER_NS 50000
#define LOCKS 16
/* A thread's state is taken to be this much, which a first-level cache holds. */
#define STATE_LINES (32 * KIB / LINE)

static _Alignas(LINE) atomic_long turn;
static _Alignas(LINE) atomic_long longest_gap;

/* The coarse clock moves only in a tick, so a gap in the fine one during which it moved is the tick's interrupt. */
static void bench_tick(void) {
  double gaps[TICKS];
  int count = 0;
  int64_t start = wall_now(), before = start, last = start, coarse = now(CLOCK_MONOTONIC_COARSE);
  while (count < TICKS && last - start < PATIENCE_NS) {
    int64_t seen = now(CLOCK_MONOTONIC_COARSE), time = wall_now();
    if (seen != coarse && time - before < ANSWER_NS) gaps[count++] = time - before;
    coarse = seen, before = last, last = time;
  }
  if (count == 0) skip("no tick left this thread running");
  report("tick", median(gaps, count));
}

static void need_two_cpus(void) {
  if (cpus[1] < 0) skip("it needs two CPUs");
}

static void start_partner(void *(*partner)(void *)) {
  pthread_t thread;
  need_two_cpus();
  pin(cpus[1]);
  if (pthread_create(&thread, 0, partner, 0)) skip("no thread could be started");
  pin(cpus[0]);
}

static double median_of_enough(double *values, int count) {
  if (count < EVENTS / 4) skip("two CPUs were seldom free at once");
  return median(values, count);
}

/* The turn is odd while it is the partner's. Returns whether the partner answered in time. */
static int ask_partner(void) {
  if (turn % 2 == 0) turn++;
  for (int64_t start = wall_now(); turn % 2;)
    if (wall_now() - start > ANSWER_NS) return 0;
  return 1;
}

/* The locks come in a new order each time, and each is found through the one before it, so none is fetched early. */
static double time_locks(const long *order) {
  static atomic_int locks[LOCKS][(4 * KIB + 3 * LINE) / sizeof(atomic_int)];
  int64_t start = wall_now();
  for (int at = 0, zero = 0; at < LOCKS; at++) zero = lock_and_unlock(&locks[order[at]][zero]);
  return (double)(wall_now() - start) / LOCKS;
}

static void *take_locks(void *unused) {
  for (long *order = shuffled(LOCKS);; turn++) {
    while (turn % 2 == 0) continue;
    time_locks(order);
  }
  return unused;
}

static void bench_handoff(void) {
  double taken_over[EVENTS], kept[EVENTS];
  int count = 0;
  start_partner(take_locks);
  for (int64_t start = wall_now(); count < EVENTS && wall_now() - start < PATIENCE_NS;) {
    if (!ask_partner()) continue;
    long *order = shuffled(LOCKS);
    taken_over[count] = time_locks(order);
    kept[count++] = time_locks(order);
  }
  report("lockTakenOver", median_of_enough(taken_over, count));
  report("lockKept", median(kept, count));
}

/* Answers with the longest time for which it did not run since it was last asked. */
static void *watch_clock(void *unused) {
  for (int64_t last = wall_now(), longest = 0;;) {
    int is_asked = turn % 2;
    int64_t time = wall_now();
    if (time - last > longest) longest = time - last;
    last = time;
    if (!is_asked) continue;
    longest_gap = longest;
    longest = 0;
    turn++;
  }
  return unused;
}

/* Taking away the right to write makes every CPU that runs this process drop the page's entry. */
static int64_t time_protection(volatile char *page) {
  MUST(mprotect((void *)page, page_size, PROT_READ | PROT_WRITE));
  *page = 1;
  if (turn > 0 && !ask_partner()) return -1;
  int64_t start = wall_now();
  MUST(mprotect((void *)page, page_size, PROT_READ));
  return wall_now() - start;
}

static void bench_shootdown(void) {
  double alone[EVENTS], shared[EVENTS], gaps[EVENTS];
  int count = 0;
  char *page = map_pages(page_size);
  pin(cpus[0]);
  for (int at = 0; at < EVENTS; at++) alone[at] = time_protection(page);
  turn = 2;
  start_partner(watch_clock);
  for (int64_t start = wall_now(); count < EVENTS && wall_now() - start < PATIENCE_NS;) {
    shared[count] = time_protection(page);
    if (shared[count] >= 0 && ask_partner()) gaps[count++] = longest_gap;
  }
  report("protectShared", median_of_enough(shared, count));
  report("protectAlone", median(alone, EVENTS));
  report("interrupt", median(gaps, count));
}

static double time_state(volatile char *state, const long *order) {
  int64_t start = wall_now();
  for (int at = 0; at < STATE_LINES; at++) state[order[at] * LINE]++;
  atomic_thread_fence(memory_order_seq_cst);
  return wall_now() - start;
}

static void bench_migration(void) {
  double moved[EVENTS], stayed[EVENTS];
  int count = 0;
  char *state = map_pages(STATE_LINES * LINE);
  long *order = shuffled(STATE_LINES);
  need_two_cpus();
  time_state(state, order);
  for (int64_t start = wall_now(); count < EVENTS && (count < 5 || wall_now() - start < PATIENCE_NS / 4); count++) {
    pin(cpus[count % 2]);
    moved[count] = time_state(state, order);
    stayed[count] = time_state(state, order);
  }
  report("stateMoved", median(moved, count));
  report("stateStayed", median(stayed, count));
}
`;
