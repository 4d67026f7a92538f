// Benchmarks of what an allocator's code is made of. Each times two functions that are called through a pointer, as an
// allocator is: one with 32 instructions of a kind, and one with 64. Successive calls may overlap in the processor, so
// the time that one more instruction adds is less than its latency. It is the time that a sum of prices needs.

export const INSTRUCTIONS = String.raw`
#define CALLS 16384
/* The compiler must branch here, since it cannot make an instruction that it does not know conditional. */
#define BRANCH(condition) if (condition) __asm__ volatile("nop");

static uintptr_t (*volatile callee)(uintptr_t);
static uintptr_t arguments[CALLS];
static void *volatile words[64];

/* Defines the shorter and the longer function of a kind, from the code of two of its instructions. */
#define FUNCTION(name, code) static uintptr_t name(uintptr_t value) { \
  uintptr_t other = 0; void *volatile *word = words; KEEP(other); KEEP(word); code return value + other; }
#define KIND(name, pair) FUNCTION(name##_32, TIMES_16(pair)) FUNCTION(name##_64, TIMES_16(pair pair))

KIND(operations, value ^= other; KEEP(value); other += value; KEEP(other);)
/* Every other load has its address from the load before it, as in following a list. */
KIND(reads, { void *volatile *next = *word++; (void)*next; })
KIND(writes, *word++ = (void *)value; *word++ = (void *)value;)
/* Half of these are taken, and each always goes the same way. */
KIND(branches, KEEP(value); BRANCH(value == 0) KEEP(value); BRANCH(value != 0))

static uintptr_t do_nothing(uintptr_t value) { return value; }

static uintptr_t do_one_branch(uintptr_t value) {
  BRANCH(value)
  return value;
}

static void make_calls(long count) {
  for (long at = 0; at < count; at++) callee(arguments[at]);
}

static double time_calls(uintptr_t (*function)(uintptr_t)) {
  callee = function;
  return fastest(make_calls, CALLS);
}

#define ONE_MORE(name) ((time_calls(name##_64) - time_calls(name##_32)) / 32)

static void bench_instructions(void) {
  for (int at = 0; at < 64; at++) words[at] = (void *)&words[(at * 5 + 3) % 64];
  report("emptyCall", time_calls(do_nothing));
  report("operation", ONE_MORE(operations));
  report("read", ONE_MORE(reads));
  report("write", ONE_MORE(writes));
  report("branch", ONE_MORE(branches));

  for (long at = 0; at < CALLS; at++) arguments[at] = at >= CALLS / 2;
  report("steadyBranch", time_calls(do_one_branch));
  /* Each slice has new bits, or a large predictor would learn them. */
  double best = 1e18;
  for (int slice = 0; slice < SLICES; slice++) {
    for (long at = 0; at < CALLS; at++) arguments[at] = next_random() >> 30;
    int64_t start = cpu_now();
    make_calls(CALLS);
    best = lesser(best, cpu_now() - start);
  }
  report("randomBranch", best / CALLS);
}

/* Returns zero, as the processor cannot know before it has the lock. */
static int lock_and_unlock(atomic_int *lock) {
  int was_held = atomic_exchange_explicit(lock, 1, memory_order_acquire);
  atomic_store_explicit(lock, 0, memory_order_release);
  return was_held;
}

static void use_lock(long count) {
  static atomic_int lock;
  while (count--) lock_and_unlock(&lock);
}

static void bench_lock(void) { report("lock", fastest(use_lock, 20000)); }
`;
