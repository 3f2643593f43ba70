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

/* Does one part. `seat` is 0 on the caller's thread, the only one that may fail, with −1. */
typedef int (*Job)(void *context, Py_ssize_t part, Py_ssize_t seat);

typedef struct {
    struct Board *board;
    PyThread_type_lock alarm;
    long asleep;
} Worker;

typedef struct Board {
    Job job;
    void *context;
    long parts, unclaimed, unfinished, failed;
    /* The last of the `members`, who are the caller and the workers, frees the board. */
    long members, hired, dismissed;
    Worker workers[];
} Board;

static inline void pause_after(long looks) {
    if (looks > EAGER_LOOKS) give_way();
}

/* Do the next part, if there is one. The job cannot change while a claimed part is unfinished. */
static inline int take_part(Board *board, Py_ssize_t seat) {
    long left = shared_get(&board->unclaimed);
    if (left > 0 && shared_swap(&board->unclaimed, left, left - 1)) {
        if (!shared_get(&board->failed) && board->job(board->context, board->parts - left, seat) < 0)
            shared_add(&board->failed, 1);
        shared_add(&board->unfinished, -1);
    }
    return left > 0;
}

static inline void wake(Board *board) {
    for (Worker *worker = board->workers; worker < board->workers + board->hired; worker++)
        if (shared_get(&worker->asleep) && shared_swap(&worker->asleep, 1, 0))
            PyThread_release_lock(worker->alarm);
}

static inline void leave(Board *board) {
    if (shared_add(&board->members, -1) > 0) return;
    for (long i = 0; i < board->hired; i++) PyThread_free_lock(board->workers[i].alarm);
    free(board);
}

static inline void serve(void *argument) {
    Worker *worker = (Worker *)argument;
    Board *board = worker->board;
    for (long looks = 0; !shared_get(&board->dismissed); pause_after(++looks)) {
        if (take_part(board, 1 + (worker - board->workers))) looks = 0;
        if (looks < EAGER_LOOKS + IDLE_OFFERS) continue;
        shared_add(&worker->asleep, 1);
        /* If the dismissal came first, no alarm will follow. */
        if (!shared_get(&board->dismissed)) PyThread_acquire_lock(worker->alarm, WAIT_LOCK);
        looks = 0;
    }
    leave(board);
}

/* Start as many of the workers as the system grants. NULL means no memory, and so no workers. */
static inline Board *open_board(long workers) {
    Board *board = (Board *)calloc(1, sizeof(Board) + workers * sizeof(Worker));
    if (!board) return NULL;
    for (board->members = 1; board->hired < workers;) {
        Worker *worker = board->workers + board->hired;
        worker->board = board;
        if (!(worker->alarm = PyThread_allocate_lock())) break;
        PyThread_acquire_lock(worker->alarm, WAIT_LOCK);
        board->hired++;
        shared_add(&board->members, 1);
        if (PyThread_start_new_thread(serve, worker) == PYTHREAD_INVALID_THREAD_ID)
            shared_add(&board->members, -1);
    }
    return board;
}

static inline void close_board(Board *board) {
    shared_add(&board->dismissed, 1);
    wake(board);
    leave(board);
}

/* Parts are claimed in rising order, so one may wait for an earlier one. */
static inline int share_job(Board *board, Job job, void *context, Py_ssize_t count) {
    /* Windows counts atomically in longs of 32 bits. No job has more parts than an LP has rows. */
    long parts = (long)count;
    board->job = job, board->context = context, board->failed = 0;
    board->parts = board->unfinished = parts;
    shared_add(&board->unclaimed, parts);
    wake(board);
    while (take_part(board, 0)) continue;
    for (long looks = 0; shared_get(&board->unfinished);) pause_after(++looks);
    return board->failed ? -1 : 0;
}

static inline void raise_flag(long *flag) { shared_add(flag, 1); }

/* Wait until another part has raised the flag. Return 0 if the job has failed instead. */
static inline int await_flag(Board *board, long *flag) {
    for (long looks = 0; !shared_get(&board->failed); pause_after(++looks))
        if (shared_get(flag)) return 1;
    return 0;
}
