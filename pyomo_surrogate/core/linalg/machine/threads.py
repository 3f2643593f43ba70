"""Hold BLAS to one thread during a solve, because its rounding varies with their number."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_threads_before: list[int] = []
_solves = 0


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The setting is the process's, so the first solve in sets it and the last restores it."""
    global _solves
    with _lock:
        if _solves == 0:
            _threads_before[:] = (library.num_threads for library in _libraries())
            for library in _libraries():
                library.set_num_threads(1)
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if _solves == 0:
                for library, threads in zip(_libraries(), _threads_before, strict=True):
                    library.set_num_threads(threads)
