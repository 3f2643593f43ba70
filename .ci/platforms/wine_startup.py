"""Becomes `sitecustomize` of the Python under Wine, and makes up for what Wine 8 does otherwise."""

import _winapi
import time

# Seconds between two ticks of Windows' time of day.
TICK = 1 / 64

# Wine lacks it, and `shutil` can do without it.
del _winapi.CopyFile2


class CoarseClock:
    """Wine's clock is finer, and Dask waits until it has read the same time five times running."""

    fine = time.time

    # Like the built-in function, and unlike one in Python, this is not bound as a method.
    def __call__(self) -> float:
        return self.fine() // TICK * TICK


time.time = CoarseClock()
