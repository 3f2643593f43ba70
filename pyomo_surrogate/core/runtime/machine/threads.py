"""Hold BLAS to one thread during a solve, because its rounding varies with their number."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

_lock = threading.Lock()
_threads_before: list[int] = []
_solves = 0


class _Libraries(NamedTuple):
    """By whether a limit holds for the process, or for the thread that sets it."""

    shared: list[Any]
    per_thread: list[Any]


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The first solve in sets a shared limit, and the last one out restores it."""
    global _solves
    with _lock:
        shared, per_thread = _libraries()
        if _solves == 0:
            _threads_before[:] = (_swap(library, 1) for library in shared)
        _solves += 1
    own = []
    try:
        for library in per_thread:
            own.append((library, _swap(library, 1)))
        yield
    finally:
        for library, threads in own:
            _swap(library, threads)
        with _lock:
            _solves -= 1
            for library, threads in zip(shared, _threads_before, strict=True):
                # Any other number is one that the user has set meanwhile.
                if _solves == 0 and library.num_threads == 1:
                    _swap(library, threads)


def thread_limiters() -> list[int]:
    """The addresses of the C functions that a thread of our own must call with 1, for the same."""
    with _lock:
        libraries = _libraries().per_thread
    addresses = []
    for library in libraries:
        name = "MKL_Set_Num_Threads_Local" if _is_mkl(library) else "omp_set_num_threads"
        if function := getattr(library.dynlib, name, None):
            addresses.append(ctypes.cast(function, ctypes.c_void_p).value or 0)
    return addresses


@cache
def _libraries() -> _Libraries:
    from threadpoolctl import ThreadpoolController

    found = _Libraries([], [])
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        (found.per_thread if _is_per_thread(library) else found.shared).append(library)
    return found


def _is_per_thread(library: Any) -> bool:
    """For MKL and OpenMP that depends on the system and on threadpoolctl's release, so try it."""
    if not (_is_mkl(library) or getattr(library, "threading_layer", None) == "openmp"):
        return False
    before = _swap(library, 1)
    try:
        other = threading.Thread(target=_swap, args=(library, 2))
        other.start()
        other.join()
        return bool(library.num_threads == 1)
    except RuntimeError:  # The system grants no thread.
        return False
    finally:
        _swap(library, before)


def _swap(library: Any, threads: int) -> int:
    """Set the limit, and return what restores it."""
    before = library.num_threads
    # From threadpoolctl 3.8, the public method makes this thread the only one that can set
    # OpenBLAS's limit, and does nothing if another thread is that one.
    returned = getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)
    # MKL's call for one thread returns that thread's last limit, with 0 for "as for the process".
    is_local = _is_mkl(library) and "MKL_Set_Num_Threads_Local" in library.check_symbols
    return returned if is_local else before


def _is_mkl(library: Any) -> bool:
    return bool(library.internal_api == "mkl")
