"""Run every part. Each also runs alone, as in `python -m benchmarks.core FOLDER`."""

from benchmarks import (
    core,
    gallery,
    growth,
    pdlp,
    resolve,
    scenarios,
    startup,
    tiny,
    vertex,
    whole,
    workers,
)
from benchmarks.harness import main

PARTS = (whole, core, vertex, pdlp, gallery, tiny, startup, growth, resolve, scenarios, workers)

if __name__ == "__main__":
    main(__doc__, *(part.run for part in PARTS))
