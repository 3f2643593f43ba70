"""Run every part, or those of --parts, which then share the solves that they have in common.

Each also runs alone, as in `python -m benchmarks.core FOLDER`.
"""

from benchmarks import (
    core,
    corner,
    gallery,
    growth,
    loops,
    pdlp,
    resolve,
    scenarios,
    sensitivity,
    smallest,
    startup,
    threads,
    tiny,
    whole,
    workers,
)
from benchmarks.harness import main

PARTS = (
    *(core, smallest, corner, threads, pdlp),
    *(whole, gallery, tiny, startup, growth),
    *(resolve, loops, scenarios, workers, sensitivity),
)

if __name__ == "__main__":
    main(__doc__, *(part.run for part in PARTS))
