"""Put a new file in the place of an old one once it is complete, with the old one's rights."""

import ctypes
import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from pyomo_surrogate.core.errors import SurrogateError

_ACCESS_LIST = "system.posix_acl_access"


class FileInUse(SurrogateError, PermissionError):
    """The system does not let the file be replaced."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft that takes the place of `path` once it is complete."""
    path = path.resolve()
    # A move asks only for the right to write to the folder, so try the right to the file itself.
    with _explained(path), suppress(FileNotFoundError):
        os.close(os.open(path, os.O_WRONLY))
    # Beside the file: on Windows, a temporary folder would hand on its owner-only rights.
    draft = path.with_name(f".{uuid4().hex}.tmp")
    # What replaces a file is private until it gets that file's rights.
    draft.touch(0o600 if path.exists() else 0o666, exist_ok=False)
    try:
        yield draft
        _replace(path, draft)
    finally:
        draft.unlink(missing_ok=True)


def _replace(path: Path, draft: Path) -> None:
    if sys.platform != "win32":
        with suppress(FileNotFoundError):
            _copy_rights(path, draft)
    # Unlike a move, this keeps the file's access list. It fails if there is no file yet.
    elif ctypes.windll.kernel32.ReplaceFileW(str(path), str(draft), None, 0, None, None):
        return
    with _explained(path):
        os.replace(draft, path)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise FileInUse(
            error.errno or errno.EACCES,
            "The file cannot be replaced, and is unchanged. If it is open in Excel or another "
            "program, close it there. If not, check its permissions, or write to another name",
            str(path),
        ) from error


def _copy_rights(path: Path, draft: Path) -> None:
    old = path.stat()
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.chown(draft, owner, group)
    if hasattr(os, "getxattr"):
        # The draft may have inherited a list from its folder.
        with suppress(OSError):
            os.removexattr(draft, _ACCESS_LIST)
        with suppress(OSError):
            os.setxattr(draft, _ACCESS_LIST, os.getxattr(path, _ACCESS_LIST))
    mode = stat.S_IMODE(old.st_mode)
    if draft.stat().st_gid != old.st_gid:
        # Another group gets no more than everybody had.
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    # Some file systems have no modes.
    with suppress(OSError):
        draft.chmod(mode)
