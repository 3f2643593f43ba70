"""The control groups that enclose this process on Linux, as in a container or a batch job."""

import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = "/proc/self"


def enclosing_groups(controller: str) -> Iterator[tuple[Path, str]]:
    """The folders of the process's cgroup and of those above it, with the type of their mount."""
    memberships = os.fsdecode(read(f"{PROCESS}/cgroup"))
    own = {
        "cgroup2": re.search(r"^0::(.*)", memberships, re.MULTILINE),
        "cgroup": re.search(
            rf"^\d+:(?:\w+,)*{controller}(?:,\w+)*:(.*)", memberships, re.MULTILINE
        ),
    }
    mounts = os.fsdecode(read(f"{PROCESS}/mountinfo"))
    for root, point, version, options in re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", mounts, re.MULTILINE
    ):
        found = own[version]
        if found is None or (version == "cgroup" and controller not in options.split(",")):
            continue
        # A container's mount starts at its own group, and hides those above.
        group, root = PurePosixPath(found[1]), _unescape(root)
        if group.is_relative_to(root) and ".." not in (inner := group.relative_to(root)).parts:
            for level in (inner, *inner.parents):
                yield Path(_unescape(point), level), version


def _unescape(field: str) -> str:
    """mountinfo writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)


def read(path: str | Path) -> bytes:
    """Empty where the file is missing or forbidden."""
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read()
    except OSError:
        return b""
