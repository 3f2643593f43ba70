"""How much memory a solve may count on: the machine's, or what a limit on the process leaves."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pyomo_surrogate.core.runtime.machine import cgroups
from pyomo_surrogate.core.runtime.machine.cgroups import enclosing_groups, read

# Taken for a machine that does not tell its memory: that of a common laptop.
ASSUMED_MEMORY = 16e9
# For cgroups v2 and v1: the files with limits, and the entries of memory.stat that count against
# them. Cached files do not, since the kernel drops them when memory runs short. Past memory.high
# a process is not killed, but all but stopped.
GROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), (b"anon", b"shmem")),
    "cgroup": (("memory.limit_in_bytes",), (b"total_rss", b"total_shmem")),
}


def available_memory() -> float:
    """In bytes. With no limit it is all of the machine's, so that every run chooses alike."""
    left = [group.limit - group.in_use() for group in _limited_groups()]
    return max(0.0, min((_physical_memory(), *left, *_left_by_ulimit())))


def release_free_pages() -> None:
    """glibc keeps what was freed in the midst of its heap, unless it is told not to."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@cache
def _physical_memory() -> float:
    size = 0
    with suppress(AttributeError, ValueError, OSError):
        if sys.platform == "win32":
            # MEMORYSTATUSEX as eight words: its own size comes first, and then the total.
            status = (ctypes.c_uint64 * 8)(64)
            ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
            size = status[1]
        else:
            size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return size if size > 0 else ASSUMED_MEMORY


def _left_by_ulimit() -> Iterator[float]:
    if sys.platform == "win32":
        return
    import resource

    # Each limit, with the column of statm that counts its pages.
    for kind, column in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            # macOS has no statm, so there the whole limit counts.
            pages = read(f"{cgroups.PROCESS}/statm").split()
            yield limit - (int(pages[column]) * resource.getpagesize() if pages else 0)


class _Group(NamedTuple):
    limit: int
    statistics: str
    counted: tuple[bytes, ...]

    def in_use(self) -> int:
        words = read(self.statistics).split()
        return sum(int(words[words.index(name) + 1]) for name in self.counted if name in words)


@cache
def _limited_groups() -> tuple[_Group, ...]:
    """Found once, as that takes longer than a small solve."""
    groups = []
    for folder, version in enclosing_groups("memory"):
        (files, counted), statistics = GROUP_FILES[version], folder / "memory.stat"
        limits = [read(folder / name).strip() for name in files]
        # In v1, this also tells of the groups above, which a container cannot see.
        limits += re.findall(rb"^hierarchical_memory_limit (\d+)", read(statistics), re.MULTILINE)
        # No limit reads "max" in v2, and as a huge number in v1.
        limit = min((int(each) for each in limits if each.isdigit()), default=None)
        if limit is not None and limit < _physical_memory():
            groups.append(_Group(limit, str(statistics), counted))
    return tuple(groups)
