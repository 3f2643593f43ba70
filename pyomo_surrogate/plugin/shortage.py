"""Turn a shortage of memory outside the core into a SizeError, as the core does with its own."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from pyomo_surrogate.core.errors import SizeError

# How Linux's loader says that a kernel, imported on first use, finds no room under `ulimit -v`.
_NO_ROOM = ("failed to map segment", "cannot map zero-fill pages", "Cannot allocate memory")
# How Python 3.11 says that a call finds no room for its frame.
_NO_FRAME = ("error return without exception set", "returned NULL without setting an exception")


@contextmanager
def shortage_as_size_error() -> Iterator[None]:
    try:
        yield
    except (MemoryError, ImportError, OSError, SystemError) as error:
        if not _is_shortage(error):
            raise
        raise SizeError(
            "There is not enough memory to read this model or to load its solution. "
            "Raise the process's limit, or make the model smaller."
        ) from error


def _is_shortage(error: Exception) -> bool:
    if isinstance(error, SystemError):
        return any(words in str(error) for words in _NO_FRAME)
    if isinstance(error, ImportError):
        return any(words in str(error) for words in _NO_ROOM)
    return not isinstance(error, OSError) or error.errno == errno.ENOMEM
