"""Turn a shortage of memory outside the core into a SizeError, as the core does with its own."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from pyomo_surrogate.core.errors import SizeError


@contextmanager
def shortage_as_size_error() -> Iterator[None]:
    try:
        yield
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        raise SizeError(
            "There is not enough memory to read this model or to load its solution. "
            "Raise the process's limit, or make the model smaller."
        ) from error
