"""Keep the garbage collector from scanning a large model again and again."""

import gc


class PausedCollector:
    """Like Pyomo's PauseGC, which raises when two threads leave it out of order."""

    def __enter__(self) -> None:
        self._was_running = gc.isenabled()
        if self._was_running:
            gc.disable()

    def __exit__(self, *exception: object) -> None:
        if self._was_running:
            gc.enable()
