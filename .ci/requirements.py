"""Print what the build needs, one requirement to a line, for builds that pip does not isolate.

With --oldest, print instead the oldest allowed release of all that a user can install.
"""

import sys
import tomllib
from pathlib import Path

USERS_EXTRAS = ("dask", "excel", "plot")

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
if "--oldest" in sys.argv:
    extras = project["project"]["optional-dependencies"]
    lines = project["project"]["dependencies"] + [r for name in USERS_EXTRAS for r in extras[name]]
    if unbounded := [line for line in lines if ">=" not in line]:
        sys.exit(f"These name no oldest release: {unbounded}")
    print(*(line.replace(">=", "==", 1) for line in lines), sep="\n")
else:
    print(*project["build-system"]["requires"], sep="\n")
