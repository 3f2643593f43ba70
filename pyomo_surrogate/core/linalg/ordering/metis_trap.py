"""Keep METIS from taking SIGTERM while it runs in this process.

METIS raises SIGTERM and SIGABRT for its own errors, and traps them with a handler that jumps out
of the call. A SIGTERM from outside is then lost, or hangs the process if it strikes inside
`malloc`, or crashes it on another thread. But its traps nest only so deep, and past that depth it
sets none. It still ends by putting back the actions that it has not saved, which are the defaults.
"""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# `gk_cur_jbufs` in GKlib's error.c, with no trap set and with all of them.
NO_TRAP, DEEPEST_TRAP = -1, 127
# Room for a `struct sigaction`, which starts with the handler.
_Action = ctypes.c_size_t * 32


def can_disarm() -> bool:
    """Only where SIGTERM has its default action, and no other thread can change that meanwhile."""
    return (
        sys.platform == "linux"
        and threading.current_thread() is threading.main_thread()
        and _action(signal.SIGTERM)[0] == signal.SIG_DFL
        and _metis() is not None
    )


@contextmanager
def disarmed() -> Iterator[None]:
    """For one call of METIS, in which a lack of memory would abort the process."""
    depth, on_abort = _depth(_metis()), _action(signal.SIGABRT)
    try:
        depth.value = DEEPEST_TRAP
        yield
    finally:
        depth.value = NO_TRAP
        _system().sigaction(signal.SIGABRT, on_abort, None)


@cache
def _metis() -> ctypes.CDLL | None:
    """pymetis's library, if its traps work as described."""
    try:
        library = ctypes.CDLL(sys.modules["pymetis._internal"].__file__)
        depth, set_trap, clear_trap = _depth(library), library.gk_sigtrap, library.gk_siguntrap
    except (AttributeError, KeyError, OSError, ValueError):
        return None
    if depth.value != NO_TRAP:
        return None
    depth.value = DEEPEST_TRAP
    if has_set := set_trap():
        clear_trap()
    depth.value = NO_TRAP
    return None if has_set else library


def _depth(library: ctypes.CDLL | None) -> ctypes.c_int:
    """Each thread has its own, so it is looked up anew: a fork can change the main thread."""
    assert library is not None
    return ctypes.c_int.in_dll(library, "gk_cur_jbufs")


def _action(number: int) -> ctypes.Array[ctypes.c_size_t]:
    """From the system, since Python does not know of a handler that C code has set."""
    _system().sigaction(number, None, action := _Action())
    return action


@cache
def _system() -> ctypes.CDLL:
    return ctypes.CDLL(None)
