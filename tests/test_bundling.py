"""Kernels that share a module behave as if each had its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pytest

from bundling.writing import Bundles
from tests.emulation import not_under

ROOT = Path(__file__).parent.parent
KERNEL = "import cython\n"
TWINS = {
    "one.py": """
        import cython
        from cython.cimports.libc.math import floor as round

        FACTOR = 2
        SMALLEST = cython.declare(cython.double, 0.5)

        class Counter:
            def step(self) -> int:
                return step()

        def step() -> int:
            return DONE

        def apply(x: float) -> str:
            return f"{FACTOR * round(x) + SMALLEST}"
    """,
    "one.pxd": """
        cpdef enum Ending:
            DONE = 7

        cdef class Counter:
            cpdef int step(self)

        cdef int step()
    """,
    "two.py": """
        import cython
        from cython.cimports.pyomo_surrogate.parts.one import Counter, step as first_step

        FACTOR = 10
        SMALLEST = cython.declare(cython.double, 0.25)

        def step(FACTOR: int = FACTOR) -> int:
            counter: Counter = Counter()
            return FACTOR * counter.step() + first_step() + DONE

        def apply(x: float) -> list[float]:
            return [FACTOR * round(x) + SMALLEST, *(FACTOR for FACTOR in (1, 2))]
    """,
    "two.pxd": "cdef enum:\n    DONE = 100\n",
}
USE = """
from pyomo_surrogate.parts import one, two

print(one.apply(1.75), two.apply(1.75), two.step(), two.step(FACTOR=0), int(one.Ending.DONE))
one.FACTOR = 3
print(one.apply(1.75), two.apply(1.75), hasattr(two, "Ending"))
"""


def cimporting(module):
    return f"{KERNEL}from cython.cimports.pyomo_surrogate.{module} import name\n"


@pytest.fixture
def bundles_of(tmp_path, monkeypatch):
    """Write these files into a package, and bundle it."""
    monkeypatch.chdir(tmp_path)

    def bundle(files):
        for name, text in files.items():
            path = Path("pyomo_surrogate", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            (path.parent / "__init__.py").touch()
            path.write_text(dedent(text).lstrip())
        return Bundles(Path("pyomo_surrogate"), Path("bundles"))

    return bundle


def build(bundles_of, files):
    """Run the project's own setup.py on a package of these kernels."""
    bundles_of({f"parts/{name}": text for name, text in files.items()})
    Path("pyomo_surrogate/__init__.py").write_text("from pyomo_surrogate import bundled\n")
    shutil.copy(ROOT / "pyomo_surrogate/bundled.py", "pyomo_surrogate")
    shutil.copy(ROOT / "setup.py", ".")
    shutil.copytree(ROOT / "bundling", "bundling")
    return python("setup.py", "-q", "build_ext", "--inplace")


def python(*arguments):
    # Without `site`, no editable install can lend the package its own modules.
    path = os.pathsep.join([os.getcwd(), *sys.path])
    settings = os.environ | {"PYTHONPATH": path, "SURROGATE_CFLAGS": "-O0"}
    command = [sys.executable, "-S", *arguments]
    return subprocess.run(command, env=settings, capture_output=True, text=True)


@not_under("wine", "needs Microsoft's compiler")
def test_kernels_with_the_same_names_keep_them_apart(bundles_of):
    built = build(bundles_of, TWINS)
    assert built.returncode == 0, built.stderr
    assert len([*Path("pyomo_surrogate/parts").glob("_bundle*")]) == 1
    used = python("-c", USE)
    assert used.stdout.splitlines() == [
        "2.5 [20.25, 1, 2] 177 107 7",
        "3.5 [20.25, 1, 2] False",
    ], used.stderr


def test_an_error_names_the_kernels_own_file_and_line(bundles_of):
    built = build(bundles_of, {"one.py": KERNEL, "two.py": f"{KERNEL}\nprint(missing)\n"})
    assert f"{Path('pyomo_surrogate/parts/two.py')}:3:" in built.stderr


@pytest.mark.parametrize(
    ("between", "groups"),
    [
        ({"a/last.py": cimporting("a.first")}, ["first last"]),
        ({"a/last.py": f"# cython: infer_types=True\n{KERNEL}"}, ["first", "last"]),
        (
            {"a/last.py": cimporting("b.middle"), "b/middle.py": cimporting("a.first")},
            ["first", "last", "middle"],
        ),
        (
            {
                "a/last.py": f"{KERNEL}from pyomo_surrogate.a import plain",
                "a/plain.py": "from pyomo_surrogate.a.first import name",
            },
            ["first", "last"],
        ),
        (
            {"a/inline.pxd": "from pyomo_surrogate.a.first cimport name", "a/types.pxd": ""},
            ["first inline"],
        ),
    ],
    ids=["cimport", "directives", "through a folder", "through Python", "lone pxd"],
)
def test_a_folder_is_split_only_where_it_must_be(bundles_of, between, groups):
    bundles = bundles_of({"a/first.py": KERNEL} | between).bundles
    assert sorted(" ".join(one.path.stem for one in each.kernels) for each in bundles) == groups


def test_an_edit_rewrites_only_its_own_bundle(bundles_of):
    paths = bundles_of({"a/first.py": KERNEL, "b/second.py": cimporting("a.first")}).write()
    for path in Path("bundles").rglob("*.p*"):
        os.utime(path, (0, 0))
    bundles_of({"a/first.py": f"{KERNEL}LIMIT = 1\n"}).write()
    rewritten = [path for path in Path("bundles").rglob("*.p*") if path.stat().st_mtime]
    assert rewritten == [paths["pyomo_surrogate.a._bundle1"]]
