/* Stands in for macOS's libSystem on Linux. `mock_f` is the function `f`, with Darwin's constants. It
   aborts on a call with the wrong constants, and on one that would be unsafe beside other threads. */

#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* The values in Darwin's headers, where Linux has others. */
enum { DARWIN_EAGAIN = 35, DARWIN_MAP_PRIVATE_ANON = 0x1002, DARWIN_CLOCK_UPTIME_RAW = 8 };
/* The bytes of a page on Apple's processors. */
enum { PAGE = 16 << 10 };
/* The bytes that the manual allows in one frame. */
enum { LARGEST_FRAME = 256 << 10 };

/* These take the same arguments on both systems, and Darwin's opaque types are no smaller. */
#define FORWARD(type, name, parameters, arguments) type mock_##name parameters { return name arguments; }
FORWARD(ssize_t, read, (int file, void *to, size_t length), (file, to, length))
FORWARD(ssize_t, write, (int file, const void *from, size_t length), (file, from, length))
FORWARD(int, poll, (struct pollfd *files, unsigned count, int time), (files, count, time))
FORWARD(int, isatty, (int file), (file))
FORWARD(sighandler_t, signal, (int number, sighandler_t handler), (number, handler))
FORWARD(int, pthread_mutex_init, (pthread_mutex_t *lock, void *how), (lock, how))
FORWARD(int, pthread_mutex_lock, (pthread_mutex_t *lock), (lock))
FORWARD(int, pthread_mutex_unlock, (pthread_mutex_t *lock), (lock))
FORWARD(int, pthread_cond_init, (pthread_cond_t *bell, void *how), (bell, how))
FORWARD(int, pthread_cond_wait, (pthread_cond_t *bell, pthread_mutex_t *lock), (bell, lock))
FORWARD(int, pthread_cond_broadcast, (pthread_cond_t *bell), (bell))
FORWARD(int, pthread_attr_init, (pthread_attr_t *how), (how))
FORWARD(int, pthread_attr_setguardsize, (pthread_attr_t *how, size_t size), (how, size))

int mock_pthread_attr_setstacksize(pthread_attr_t *how, size_t size) {
    assert(size % PAGE == 0);
    return pthread_attr_setstacksize(how, size);
}

int mock_pthread_create(pthread_t *thread, pthread_attr_t *how, void *(*work)(void *), void *argument) {
    /* The default guard is one page, which a frame could jump. */
    size_t guard = 0;
    assert(how && pthread_attr_getguardsize(how, &guard) == 0 && guard >= LARGEST_FRAME);
    return pthread_create(thread, how, work, argument);
}

void mock__exit(int status) {
    _exit(status);
}

int *mock___error(void) {
    if (errno == EAGAIN) errno = DARWIN_EAGAIN;
    return &errno;
}

void *mock_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
    assert(flags == DARWIN_MAP_PRIVATE_ANON && size % PAGE == 0);
    return mmap(at, size, protection, MAP_PRIVATE | MAP_ANONYMOUS, file, offset);
}

int mock_munmap(void *start, size_t size) {
    /* msync fails if the range has a hole, which another thread might have been given. */
    assert(msync(start, size, MS_ASYNC) == 0);
    return munmap(start, size);
}

uint64_t mock_clock_gettime_nsec_np(unsigned clock) {
    assert(clock == DARWIN_CLOCK_UPTIME_RAW);
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC_RAW, &time);
    return time.tv_sec * UINT64_C(1000000000) + time.tv_nsec;
}

/* The machine has 4 GiB and 4 processors. */
int mock_sysctlbyname(const char *name, void *value, size_t *size, void *change, size_t change_size) {
    assert(!change && !change_size);
    if (strcmp(name, "hw.memsize") == 0) {
        assert(*size == sizeof(uint64_t));
        *(uint64_t *)value = UINT64_C(4) << 30;
    } else {
        assert(strcmp(name, "hw.activecpu") == 0 && *size == sizeof(int));
        *(int *)value = 4;
    }
    return 0;
}
