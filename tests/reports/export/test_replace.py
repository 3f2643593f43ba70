"""An export takes the place of a file, and changes nothing else about it."""

import os
import stat
import struct
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

from pyomo_surrogate import SurrogateError, report, solve_scenarios
from pyomo_surrogate.reports.export import replace
from tests.reports.examples import wyndor

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no modes")
windows = pytest.mark.skipif(sys.platform != "win32", reason="calls Windows itself")


def export(folder):
    found = report(wyndor())
    found.to_excel(folder / "plan.xlsx")
    found.to_csv(folder)
    return folder / "plan.xlsx", folder / "summary.csv"


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o640])
def test_a_new_file_has_the_usual_mode_and_a_replaced_one_its_own(tmp_path, mode):
    (usual := tmp_path / "usual").touch()
    for path in export(tmp_path):
        assert mode_of(path) == mode_of(usual)
        path.chmod(mode)
    assert list(map(mode_of, export(tmp_path))) == [mode, mode]


@pytest.fixture
def own_folder():
    """The folder of a user who is not root, since root may write anything."""
    with tempfile.TemporaryDirectory() as name:
        # First, while the interpreter's own files can be read, for the sake of the imports.
        export(Path(name, "imports"))
        if not hasattr(os, "geteuid") or os.geteuid():
            yield Path(name)
            return
        os.chown(name, 65534, 65534)
        os.seteuid(65534)
        try:
            yield Path(name)
        finally:
            os.seteuid(0)


@pytest.fixture(params=["report", "scenarios"])
def tables(request):
    if request.param == "report":
        return report(wyndor())
    return solve_scenarios(wyndor(), pd.DataFrame({"hours": [12]}))


def test_a_write_protected_file_is_kept_with_those_beside_it(tables, own_folder):
    paths = [own_folder / name for name in ("plan.xlsx", "variables.csv", "summary.csv")]
    for path in paths:
        path.write_text("signed")
    for path in paths[:2]:
        path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"is unchanged.*plan\.xlsx"):
        tables.to_excel(paths[0])
    with pytest.raises(PermissionError, match=r"is unchanged.*variables\.csv"):
        tables.to_csv(own_folder)
    left = {path: path.read_text() for path in own_folder.iterdir() if path.is_file()}
    assert left == dict.fromkeys(paths, "signed")


@posix
def test_the_draft_of_a_replacement_is_private(tmp_path):
    (path := tmp_path / "plan.csv").touch()
    with replace.replacing(path) as draft:
        assert mode_of(draft) == 0o600


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give away")
def test_the_owner_stays_or_the_group_loses_its_rights(tmp_path, monkeypatch):
    path, _ = export(tmp_path)
    os.chown(path, 12, 34)
    path.chmod(0o640)
    export(tmp_path)
    assert (path.stat().st_uid, path.stat().st_gid, mode_of(path)) == (12, 34, 0o640)
    monkeypatch.setattr(os, "chown", refuse)
    export(tmp_path)
    assert mode_of(path) == 0o600


def test_an_access_list_stays(tmp_path):
    path, _ = export(tmp_path)
    # The owner, user 12, the group, the mask and the others.
    entries = [(1, 6, -1), (2, 4, 12), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    try:
        os.setxattr(path, "system.posix_acl_access", rights)
    except (AttributeError, OSError):
        pytest.skip("the file system has no POSIX access lists")
    export(tmp_path)
    assert os.getxattr(path, "system.posix_acl_access") == rights


def refuse(*_):
    raise PermissionError(13, "Access is denied")


def test_a_refusal_names_excel_and_leaves_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", refuse)
    with pytest.raises(PermissionError, match=r"open in Excel.*plan\.xlsx") as caught:
        export(tmp_path)
    assert isinstance(caught.value, SurrogateError)
    assert not list(tmp_path.iterdir())


@windows
@pytest.mark.parametrize("name", ["plan.xlsx", "summary.csv"])
def test_a_file_that_is_open_in_excel(tmp_path, name):
    import _winapi

    (path := tmp_path / name).write_text("old")
    # As Excel opens it: others may read it, but not write or delete it.
    access, share_reading = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
    handle = _winapi.CreateFile(str(path), access, share_reading, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        with pytest.raises(PermissionError, match=f"open in Excel.*{name}"):
            export(tmp_path)
    finally:
        _winapi.CloseHandle(handle)
    # Our drafts start with a dot. Wine's ReplaceFile leaves a file of its own when it fails.
    assert (path.read_text(), list(tmp_path.glob(".*"))) == ("old", [])
    assert path in export(tmp_path)
    assert path.read_bytes() != b"old"


def test_the_draft_is_beside_the_file(tmp_path):
    """On Windows, a file from a temporary folder would bring that folder's owner-only rights."""
    with replace.replacing(tmp_path / "plan.csv") as draft:
        assert draft.parent == tmp_path.resolve()


@windows
def test_windows_replaces_a_file_by_the_call_that_keeps_its_rights(tmp_path, monkeypatch):
    paths = export(tmp_path)
    for path in paths:
        path.write_text("old")
    monkeypatch.setattr(os, "replace", refuse)
    assert b"old" not in [path.read_bytes() for path in export(tmp_path)]
    assert not list(tmp_path.glob("*.tmp"))
