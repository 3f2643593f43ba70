/* Threads that share out the parts of a job. The caller works too, and takes every part that no
   worker has claimed. So a worker that is late, or was lost in a fork, is never waited for. */
#pragma once

#include <Python.h>
#include <stdlib.h>

#ifdef _WIN32
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define give_way() SwitchToThread()
#else
#include <sched.h>
#define give_way() sched_yield()
#endif

#if defined(__GNUC__) || defined(__clang__)
#define shared_get(at) __atomic_load_n(at, __ATOMIC_SEQ_CST)
#define shared_add(at, amount) __atomic_add_fetch(at, amount, __ATOMIC_SEQ_CST)
#define shared_swap(at, expected, value) __sync_bool_compare_and_swap(at, expected, value)
#else
#include <intrin.h>
#define shared_get(at) _InterlockedOr(at, 0)
#define shared_add(at, amount) (_InterlockedExchangeAdd(at, amount) + (amount))
#define shared_swap(at, expected, value) \
    (_InterlockedCompareExchange(at, value, expected) == (expected))
#endif

/* Looks at a counter before a waiting thread offers its core to others, */
#define EAGER_LOOKS 4000
/* and such offers before an idle worker goes to sleep: about a millisecond. */
#define IDLE_OFFERS 2000
/* The most BLAS libraries whose limit on threads each worker must set for itself. */
#define MOST_LIMITERS 4

/* Does one part. `thread` is 0 for the caller, the only one that may fail, with −1. */
typedef int (*Job)(void *context, Py_ssize_t part, Py_ssize_t thread);

typedef struct {
    struct Pool *pool;
    PyThread_type_lock alarm;
    long asleep;
} Worker;

typedef struct Pool {
    Job job;
    void *context;
    long parts, unclaimed, unfinished, failed;
    /* The last of the `members`, who are the caller and the workers, frees the pool. */
    long members, hired, dismissed;
    void (*limiters[MOST_LIMITERS])(int);
    Worker workers[];
} Pool;

static inline void pause_after(long looks) {
    if (looks > EAGER_LOOKS) give_way();
}

/* Do the next part, if there is one. The job cannot change while a claimed part is unfinished. */
static inline int take_part(Pool *pool, Py_ssize_t thread) {
    long left = shared_get(&pool->unclaimed);
    if (left > 0 && shared_swap(&pool->unclaimed, left, left - 1)) {
        if (!shared_get(&pool->failed) && pool->job(pool->context, pool->parts - left, thread) < 0)
            shared_add(&pool->failed, 1);
        shared_add(&pool->unfinished, -1);
    }
    return left > 0;
}

static inline void wake(Pool *pool) {
    for (Worker *worker = pool->workers; worker < pool->workers + pool->hired; worker++)
        if (shared_get(&worker->asleep) && shared_swap(&worker->asleep, 1, 0))
            PyThread_release_lock(worker->alarm);
}

static inline void leave(Pool *pool) {
    if (shared_add(&pool->members, -1) > 0) return;
    for (long i = 0; i < pool->hired; i++) PyThread_free_lock(pool->workers[i].alarm);
    free(pool);
}

static inline void serve(void *argument) {
    Worker *worker = (Worker *)argument;
    Pool *pool = worker->pool;
    for (int k = 0; k < MOST_LIMITERS; k++)
        if (pool->limiters[k]) pool->limiters[k](1);
    for (long looks = 0; !shared_get(&pool->dismissed); pause_after(++looks)) {
        if (take_part(pool, 1 + (worker - pool->workers))) looks = 0;
        if (looks < EAGER_LOOKS + IDLE_OFFERS) continue;
        shared_add(&worker->asleep, 1);
        /* If the dismissal came first, no alarm will follow. */
        if (!shared_get(&pool->dismissed)) PyThread_acquire_lock(worker->alarm, WAIT_LOCK);
        looks = 0;
    }
    leave(pool);
}

/* Start as many of the workers as the system grants. NULL means no memory, and so no workers.
   `limiters` has MOST_LIMITERS addresses, or zeros, of functions that each calls first with 1. */
static inline Pool *open_pool(long workers, const size_t *limiters) {
    Pool *pool = (Pool *)calloc(1, sizeof(Pool) + workers * sizeof(Worker));
    if (!pool) return NULL;
    for (int k = 0; k < MOST_LIMITERS; k++) pool->limiters[k] = (void (*)(int))limiters[k];
    for (pool->members = 1; pool->hired < workers;) {
        Worker *worker = pool->workers + pool->hired;
        worker->pool = pool;
        if (!(worker->alarm = PyThread_allocate_lock())) break;
        PyThread_acquire_lock(worker->alarm, WAIT_LOCK);
        pool->hired++;
        shared_add(&pool->members, 1);
        if (PyThread_start_new_thread(serve, worker) == PYTHREAD_INVALID_THREAD_ID)
            shared_add(&pool->members, -1);
    }
    return pool;
}

static inline void close_pool(Pool *pool) {
    shared_add(&pool->dismissed, 1);
    wake(pool);
    leave(pool);
}

/* Parts are claimed in rising order, so one may wait for an earlier one. */
static inline int share_job(Pool *pool, Job job, void *context, Py_ssize_t count) {
    /* Windows counts atomically in longs of 32 bits. No job has more parts than an LP has rows. */
    long parts = (long)count;
    pool->job = job, pool->context = context, pool->failed = 0;
    pool->parts = pool->unfinished = parts;
    shared_add(&pool->unclaimed, parts);
    wake(pool);
    while (take_part(pool, 0)) continue;
    for (long looks = 0; shared_get(&pool->unfinished);) pause_after(++looks);
    return pool->failed ? -1 : 0;
}

static inline void raise_flag(long *flag) { shared_add(flag, 1); }

/* Wait until another part has raised the flag. Return 0 if the job has failed instead. */
static inline int await_flag(Pool *pool, long *flag) {
    for (long looks = 0; !shared_get(&pool->failed); pause_after(++looks))
        if (shared_get(flag)) return 1;
    return 0;
}
