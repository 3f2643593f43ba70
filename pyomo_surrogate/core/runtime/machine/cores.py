"""How many cores this process may keep busy."""

import math
import os
from functools import cache

from pyomo_surrogate.core.runtime.machine.cgroups import enclosing_groups, read

# For cgroups v2 and v1: the files with the time that a group may use, and the period for that.
QUOTA_FILES = {"cgroup2": ("cpu.max",), "cgroup": ("cpu.cfs_quota_us", "cpu.cfs_period_us")}


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((cores or 1, *_quotas()))


@cache
def _quotas() -> tuple[int, ...]:
    """In whole cores, rounded up. Found once, as that takes longer than a small solve."""
    quotas = []
    for folder, version in enclosing_groups("cpu"):
        words = b" ".join(read(folder / name) for name in QUOTA_FILES[version]).split()
        # No limit reads "max" in v2, and −1 in v1.
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quotas.append(math.ceil(int(words[0]) / int(words[1])))
    return tuple(quotas)
