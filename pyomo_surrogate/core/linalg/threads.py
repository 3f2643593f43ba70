"""Hold BLAS to one thread during a solve, because its rounding varies with their number."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limit = ExitStack()
_solves = 0


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The setting is the process's, so the first solve in sets it and the last restores it."""
    global _solves
    with _lock:
        if _solves == 0:
            _limit.enter_context(_controller().limit(limits=1))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if _solves == 0:
                _limit.close()
