"""How much memory a solve may count on: the machine's, or what a limit on the process leaves."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

PROCESS = "/proc/self"
# Taken for a machine that does not tell its memory: that of a common laptop.
ASSUMED_MEMORY = 16e9
# For cgroups v2 and v1: the file with the limit, and the entries of memory.stat that count against
# it. Cached files do not, since the kernel drops them when memory runs short.
GROUP_FILES = {
    "cgroup2": ("memory.max", (b"anon", b"shmem")),
    "cgroup": ("memory.limit_in_bytes", (b"total_rss", b"total_shmem")),
}


def available_memory() -> float:
    """In bytes. With no limit it is all of the machine's, so that every run chooses alike."""
    left = [group.limit - group.in_use() for group in _limited_groups()]
    return max(0.0, min((_physical_memory(), *left, *_left_by_ulimit())))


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
            pages = _read(f"{PROCESS}/statm").split()
            yield limit - (int(pages[column]) * resource.getpagesize() if pages else 0)


class _Group(NamedTuple):
    limit: int
    statistics: str
    counted: tuple[bytes, ...]

    def in_use(self) -> int:
        words = _read(self.statistics).split()
        return sum(int(words[words.index(name) + 1]) for name in self.counted if name in words)


@cache
def _limited_groups() -> tuple[_Group, ...]:
    """Found once, as that takes longer than a small solve."""
    groups = []
    for folder, version in _enclosing_groups():
        limit_file, counted = GROUP_FILES[version]
        limit = _read(folder / limit_file).strip()
        # No limit reads "max" in v2, and as a huge number in v1.
        if limit.isdigit() and int(limit) < _physical_memory():
            groups.append(_Group(int(limit), str(folder / "memory.stat"), counted))
    return tuple(groups)


def _enclosing_groups() -> Iterator[tuple[Path, str]]:
    """The folders of the process's cgroup and of those above it, with the type of their mount."""
    memberships = os.fsdecode(_read(f"{PROCESS}/cgroup"))
    own = {
        "cgroup2": re.search(r"^0::(.*)", memberships, re.MULTILINE),
        "cgroup": re.search(r"^\d+:(?:\w+,)*memory(?:,\w+)*:(.*)", memberships, re.MULTILINE),
    }
    mounts = os.fsdecode(_read(f"{PROCESS}/mountinfo"))
    for root, point, version, options in re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", mounts, re.MULTILINE
    ):
        found = own[version]
        if found is None or (version == "cgroup" and "memory" not in options.split(",")):
            continue
        # A container's mount starts at its own group, and hides those above.
        group, root = PurePosixPath(found[1]), _unescape(root)
        if group.is_relative_to(root) and ".." not in (inner := group.relative_to(root)).parts:
            for level in (inner, *inner.parents):
                yield Path(_unescape(point), level), version


def _unescape(field: str) -> str:
    """mountinfo writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)


def _read(path: str | Path) -> bytes:
    """Empty where the file is missing or forbidden."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return b""
