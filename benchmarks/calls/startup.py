"""A whole script that imports, solves a small model and exits."""

import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.timing import small_model
from benchmarks.timing.harness import Figure, Settings, main
from benchmarks.timing.race import duel
from benchmarks.timing.runs import agree, timed

# The median of these hides the first, which may compile bytecode.
REPEATS = 7


def run(settings: Settings) -> list[Figure]:
    turns = [(_script("surrogate"), _script("highs")) for _ in range(settings.sized(REPEATS))]
    ours, peer = (median(seconds for seconds, _ in runs) for runs in zip(*turns, strict=True))
    right = agree([answer for (_, answer), _ in turns], small_model.ANSWER)
    return [duel("a script that imports, solves and exits", ours, peer, right, most=1.3)]


def _script(solver: str) -> tuple[float, list[float]]:
    command, root = [sys.executable, "-m", small_model.__name__, solver], Path(__file__).parents[2]
    seconds, printed = timed(lambda: subprocess.check_output(command, cwd=root, text=True))
    return seconds, [float(word) for word in printed.split()]


if __name__ == "__main__":
    main(__doc__, run)
