// Benchmarks of system calls, processes, signals, switches, names and packets. They run in the folder of the program.

/** What exec runs. It has no C library, whose loading and start-up are a program's own time and faults. */
export const EMPTY_PROGRAM = `
void _start(void) {
#if defined(__x86_64__)
  __asm__ volatile("syscall" : : "a"(231), "D"(0));
#elif defined(__aarch64__)
  __asm__ volatile("mov x0, 0; mov x8, 94; svc 0");
#else
#error "no exit is known for this architecture"
#endif
}
`;

export const KERNEL = `
#define CHILDREN 8
#define NAMES 8

static int out, in;
static const char *path;

/* The model charges each of these six calls the price of a call, and nothing else but one malloc or a few bytes. */
static void make_simple_calls(long count) {
  struct stat status;
  sigset_t mask;
  for (; count > 0; count -= 6) {
    syscall(SYS_getppid);
    sigprocmask(SIG_BLOCK, 0, &mask);
    lseek(in, 0, SEEK_SET);
    fstat(in, &status);
    close(dup(in));
  }
}

static void bench_syscall(void) {
  in = MUST(open(".", O_RDONLY));
  report("simpleCall", fastest(make_simple_calls, 6 * 500));
}

static void on_signal(int number) { (void)number; }

static void signal_self(long count) {
  for (pid_t self = getpid(); count--;) kill(self, SIGUSR1);
}

static void bench_signal(void) {
  MUST(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = on_signal}, 0));
  report("caughtSignal", fastest(signal_self, 500));
}

static void stat_path(long count) {
  struct stat status;
  while (count--) MUST(stat(path, &status));
}

static void bench_lookup(void) {
  char deep[16 * NAMES] = "folder";
  mkdir(deep, 0700);
  for (int name = 0; name < NAMES; name++) mkdir(strcat(deep, "/folder"), 0700);
  path = "folder";
  double shallow_ns = fastest(stat_path, 1000);
  path = deep;
  report("name", (fastest(stat_path, 1000) - shallow_ns) / NAMES);
}

static void write_and_read(long count) {
  char byte = 0;
  while (count--) {
    MUST(write(out, &byte, 1));
    MUST(read(in, &byte, 1));
  }
}

static void bench_packet(void) {
  struct sockaddr_in self = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  socklen_t length = sizeof self;
  out = in = MUST(socket(AF_INET, SOCK_DGRAM, 0));
  MUST(bind(in, (struct sockaddr *)&self, length));
  MUST(getsockname(in, (struct sockaddr *)&self, &length));
  MUST(connect(in, (struct sockaddr *)&self, length));
  report("datagram", fastest(write_and_read, 300));
}

/* The two processes do the same, so the CPU time of one has a write, a read and a switch for each turn. */
static void bench_switch(void) {
  int there[2], back[2];
  char byte;
  pin(sched_getcpu());
  MUST(pipe(there));
  MUST(pipe(back));
  out = there[1], in = there[0];
  report("pipeAlone", fastest(write_and_read, 500));
  if (MUST(fork()) == 0) {
    close(there[1]);
    while (read(there[0], &byte, 1) == 1 && write(back[1], &byte, 1) == 1) continue;
    _exit(0);
  }
  in = back[0];
  report("pipeTurn", fastest(write_and_read, 300));
  close(out);
  wait(0);
}

static double cpu_ns(const struct rusage *usage) {
  return (usage->ru_utime.tv_sec + usage->ru_stime.tv_sec) * 1e9 + (usage->ru_utime.tv_usec + usage->ru_stime.tv_usec) * 1e3;
}

/* For one child: the parent's time in fork, the time of both from fork to wait, and the faults of each. */
struct life { double fork_ns, all_ns, parent_faults, child_faults; };

static struct life time_children(const char *program) {
  struct life best = {.all_ns = 1e18};
  for (int slice = 0; slice < SLICES; slice++) {
    struct life life = {0};
    struct rusage before, after, child;
    getrusage(RUSAGE_SELF, &before);
    for (int count = 0, status; count < CHILDREN; count++) {
      int64_t start = cpu_now();
      if (MUST(fork()) == 0) _exit(program ? execve(program, (char *[]){"empty", 0}, (char *[]){0}) : 0);
      life.fork_ns += (double)(cpu_now() - start) / CHILDREN;
      MUST(wait4(-1, &status, 0, &child));
      life.all_ns += (cpu_now() - start + cpu_ns(&child)) / CHILDREN;
      life.child_faults += (double)child.ru_minflt / CHILDREN;
      if (status != 0) skip("a program without the C library could not be built or run");
    }
    getrusage(RUSAGE_SELF, &after);
    life.parent_faults = (double)(after.ru_minflt - before.ru_minflt) / CHILDREN;
    if (life.all_ns < best.all_ns) best = life;
  }
  return best;
}

static void bench_fork(void) {
  pin(sched_getcpu());
  struct life life = time_children(0);
  report("forkCall", life.fork_ns);
  report("forkToWait", life.all_ns);
  report("parentFaults", life.parent_faults);
  report("childFaults", life.child_faults);
}

static void bench_exec(void) {
  pin(sched_getcpu());
  struct life without = time_children(0), with = time_children("empty");
  report("exec", with.all_ns - without.all_ns);
  report("execFaults", with.child_faults - without.child_faults);
}
`;
