"""Where warnings and the log of a solve go."""

import logging
from collections.abc import Sequence
from typing import TextIO

# Under Pyomo's own logger, so that it is shown and silenced as Pyomo's warnings are.
logger = logging.getLogger("pyomo.solvers.surrogate")


class Transcript:
    """Keeps the lines of the log, and writes each at once to the streams."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams = streams
        self._lines: list[str] = []

    def __call__(self, line: str) -> None:
        self._lines.append(line := line + "\n")
        for stream in self._streams:
            stream.write(line)
            stream.flush()

    def __str__(self) -> str:
        return "".join(self._lines)
