"""Run every part, or those of --parts, which then share the solves that they have in common.

Each also runs alone, as in `python -m benchmarks.arrays.core FOLDER`.
"""

from benchmarks.analysis import questions, sensitivity
from benchmarks.arrays import cliffs, core, corner, pdlp, quadratic, smallest, threads
from benchmarks.calls import gallery, growth, startup, tiny, whole
from benchmarks.integers import big_m, lazy, plans, search, textbook
from benchmarks.repeats import loops, resolve, scenarios, stored, workers
from benchmarks.timing.harness import main

PARTS = (
    *(core, smallest, corner, cliffs, threads, pdlp, quadratic),
    *(whole, gallery, tiny, startup, growth),
    *(resolve, stored, loops, scenarios, workers, sensitivity, questions),
    *(search, textbook, plans, big_m, lazy),
)

if __name__ == "__main__":
    main(__doc__, *(part.run for part in PARTS))
