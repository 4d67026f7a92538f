/* Four workers take jobs from a queue. Each job computes, opens a file, and reports through a pipe. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum { WORKERS = 4, JOBS = 120 };
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t more = PTHREAD_COND_INITIALIZER;
static int offered, taken, results[2];
static volatile sig_atomic_t pokes;

static void poked(int signal) { pokes += signal > 0; }

static void *work(void *unused) {
    for (;;) {
        pthread_mutex_lock(&lock);
        while (taken == offered && taken < JOBS) pthread_cond_wait(&more, &lock);
        int job = taken < JOBS ? taken++ : -1;
        pthread_mutex_unlock(&lock);
        if (job < 0) return unused;

        for (volatile int spin = 0; spin < 100000 * (1 + job % 7); spin++) continue;
        int fd = open("/dev/zero", O_RDONLY | O_CLOEXEC);
        int copy = dup(fd);
        char byte;
        if (read(copy, &byte, 1) != 1 || write(results[1], &job, sizeof job) < 0) return unused;
        close(fd);
        close(copy);
    }
}

int main(void) {
    pthread_t workers[WORKERS];
    struct sigaction action = {.sa_handler = poked, .sa_flags = SA_RESTART};
    if (sigaction(SIGUSR1, &action, NULL) < 0 || pipe(results) < 0) return 1;
    for (int n = 0; n < WORKERS; n++) pthread_create(&workers[n], NULL, work, NULL);

    for (int done = 0, job; done < JOBS; done++) {
        pthread_mutex_lock(&lock);
        while (offered < JOBS && offered < done + 6) offered++;
        pthread_cond_broadcast(&more);
        pthread_mutex_unlock(&lock);
        if (done % 20 == 5) pthread_kill(workers[done % WORKERS], SIGUSR1);
        if (read(results[0], &job, sizeof job) < 0) return 1;
    }
    pthread_cond_broadcast(&more);
    for (int n = 0; n < WORKERS; n++) pthread_join(workers[n], NULL);
    return 0;
}
