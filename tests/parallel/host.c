/* Runs mlcc's runtime on the C library, where ThreadSanitizer can see its threads and its memory.
   It takes the place of runtime/os/linux-x86_64.ll, or of the file for this processor. */

#define _GNU_SOURCE
#include <errno.h>
#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* What a free cell starts with: `FREE` in runtime/contract/abi.rs. */
#define FREE UINT64_MAX
/* How many free cells a thread remembers between two fences. It only has to be large enough: a sweep
   finds at most 4,096 before its fence. */
#define REMEMBERED 8192
/* The nanoseconds that pass with the first reading of the clock. */
#define TICK 250000
/* The nanoseconds by which each tick is longer than the last. On such a clock the team seems a little
   slower than one thread was before it, however loaded the machine is, so the two take turns. */
#define SLOWING 200

void mlcc_linux(void *stack);

/* Which kind of ordering $WEAKEN says to make relaxed: the load of a wire, the store to a wire, the
   store that marks a cell free, the fence after a sweep, or the runtime's locks. */
static int weak_acquire, weak_release, weak_mark, weak_fence, weak_lock;

int main(int count, char **arguments) {
    const char *weaken = getenv("WEAKEN") ?: "";
    weak_acquire = !strcmp(weaken, "acquire");
    weak_release = !strcmp(weaken, "release");
    weak_mark = !strcmp(weaken, "mark");
    weak_fence = !strcmp(weaken, "fence");
    weak_lock = !strcmp(weaken, "lock");
    /* The arguments lie where the kernel put them, after their count. */
    mlcc_linux(arguments - 1);
}

/* Starts a thread with pthreads, in place of the `clone` system call. */
long mlcc_clone(long flags, long stack, void *work(void *)) {
    pthread_t thread;
    /* The runtime would pin the thread with this id. There is none, so all threads stay free. */
    return pthread_create(&thread, NULL, work, NULL) ? -EAGAIN : INT32_MAX;
}

/* ThreadSanitizer does not follow pages that move, so they are copied. */
static void *remap(void *old, size_t size, size_t new_size, long flags, void *place) {
    if (!(flags & MREMAP_FIXED))
        place = mmap(NULL, new_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (place != MAP_FAILED) {
        memcpy(place, old, size);
        munmap(old, size);
    }
    return place;
}

static long read_clock(struct timespec *time) {
    static long readings;
    long count = __atomic_add_fetch(&readings, 1, __ATOMIC_RELAXED);
    long now = count * TICK + count * (count - 1) / 2 * SLOWING;
    *time = (struct timespec){now / 1000000000, now % 1000000000};
    return 0;
}

static long call(long number, long a, long b, long c, long d, long e, long f) {
    switch (number) {
    case SYS_mmap: return (long)mmap((void *)a, b, c, d, e, f);
    case SYS_munmap: return munmap((void *)a, b);
    case SYS_mremap: return (long)remap((void *)a, b, c, d, (void *)e);
    case SYS_clock_gettime: return read_clock((struct timespec *)b);
    case SYS_exit_group: _exit(a);
    default: return syscall(number, a, b, c, d, e, f);
    }
}

/* Returns a failure as the kernel does, as a negative number. */
long mlcc_syscall(long number, long a, long b, long c, long d, long e, long f) {
    long result = call(number, a, b, c, d, e, f);
    return result == -1 ? -errno : result;
}

/* The linker sends the program's atomic operations through the functions below. */

uint64_t __real___tsan_atomic64_load(const uint64_t *address, int order);
void __real___tsan_atomic64_store(uint64_t *address, uint64_t value, int order);
uint32_t __real___tsan_atomic32_exchange(uint32_t *address, uint32_t value, int order);

/* The cells that this thread has found free since its last fence, and their number. */
static __thread const uint64_t *seen_free[REMEMBERED];
static __thread size_t seen;

/* A sweep reads the first word of cells that other threads may be writing, and ignores any that is
   not free. So a relaxed load is checked only if it finds a free cell, and only at the fence. */
uint64_t __wrap___tsan_atomic64_load(const uint64_t *address, int order) {
    if (order != __ATOMIC_RELAXED)
        return __real___tsan_atomic64_load(address, weak_acquire ? __ATOMIC_RELAXED : order);
    uint64_t value = __atomic_load_n(address, __ATOMIC_RELAXED);
    if (value == FREE)
        seen_free[seen++ % REMEMBERED] = address;
    return value;
}

/* ThreadSanitizer ignores fences. This gives the fence's ordering to the loads before it. */
void __wrap___tsan_atomic_thread_fence(int order) {
    for (size_t index = 0; index < seen && index < REMEMBERED; index++)
        __real___tsan_atomic64_load(seen_free[index], weak_fence ? __ATOMIC_RELAXED : order);
    seen = 0;
}

void __wrap___tsan_atomic64_store(uint64_t *address, uint64_t value, int order) {
    int is_weak = value == FREE ? weak_mark : weak_release;
    __real___tsan_atomic64_store(address, value, is_weak ? __ATOMIC_RELAXED : order);
}

uint32_t __wrap___tsan_atomic32_exchange(uint32_t *address, uint32_t value, int order) {
    return __real___tsan_atomic32_exchange(address, value, weak_lock ? __ATOMIC_RELAXED : order);
}
