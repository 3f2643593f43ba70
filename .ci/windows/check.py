"""Check the generated C against 64-bit Windows, with mingw-w64. Nothing is linked or run.

The headers that it includes are checked once more, along the branches that MSVC would take.
Build the kernels first. Arguments pick the modules whose path holds one of them.
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

COMPILER = "x86_64-w64-mingw32-gcc"
# mingw-w64 supplies these, but Microsoft's compiler does not.
POSIX_HEADERS = "unistd.h pthread.h sched.h strings.h dirent.h sys/time.h"
# What MSVC refuses, and what goes wrong where a long is shorter than a pointer.
ERRORS = (
    "implicit-function-declaration incompatible-pointer-types int-conversion vla pointer-arith "
    "pointer-to-int-cast int-to-pointer-cast shift-count-overflow overflow"
)
NARROWING = re.compile(
    r"warning: conversion from .*'long long (unsigned )?int'}? to 'long (unsigned )?int' may"
)
# Only the kernels' variables begin with __pyx_v_, so Cython's own helpers do not match.
LONG_DOUBLE = re.compile(r"long double[ *]*__pyx_v_|\(long double\)(?!-1).*__pyx_v_")

GNU_WORDS = re.compile(r"\b__(?:(?:builtin|atomic|sync)_\w+|(?:attribute|typeof|asm)__|int128)\b")
# The system's headers come first, since they need to know the real compiler.
AS_MSVC = """
#include <Python.h>
#include <intrin.h>
#pragma GCC target("avx2,fma,avx512f")
#undef __GNUC__
#undef __x86_64__
#undef __MINGW32__
#undef __forceinline
#define __forceinline inline
#define _MSC_VER 1930
"""


def prepare_headers(folder: Path) -> list[str]:
    """Python's headers with the sizes of Windows, and those of NumPy's wheel for Windows."""
    shutil.copytree(sysconfig.get_path("include"), folder / "python")
    shutil.copy(Path(__file__).with_name("pyconfig.h"), folder / "python")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-compile", "--no-deps", "numpy"]
    target = ["--only-binary", ":all:", "--platform", "win_amd64", "--target", str(folder)]
    subprocess.run([*pip, *target], check=True)
    for name in POSIX_HEADERS.split():
        stub = folder / "missing" / name
        stub.parent.mkdir(parents=True, exist_ok=True)
        stub.write_text(f'#error "Windows has no {name}"\n')
    return [f"-I{folder / name}" for name in ("missing", "python", "numpy/_core/include")]


def faults(source: Path, includes: list[str]) -> Iterator[str]:
    flags = ["-fsyntax-only", "-fno-diagnostics-show-caret", "-Wconversion"]
    flags += [f"-Werror={name}" for name in ERRORS.split()]
    done = subprocess.run(
        [COMPILER, *flags, *includes, source],
        capture_output=True,
        text=True,
        env=os.environ | {"LC_ALL": "C"},
    )
    for line in done.stderr.splitlines():
        if "error: " in line or NARROWING.search(line):
            yield line
    if done.returncode:
        yield f"{source}: does not compile"
    for number, line in enumerate(source.read_text(encoding="utf-8").splitlines(), 1):
        if LONG_DOUBLE.search(line):
            yield f"{source}:{number}: MSVC's long double is a double: {line.strip()[:60]}"


def as_msvc(source: Path, folder: Path) -> Iterator[Path]:
    """A file with the package's headers that `source` includes, if any, and GNU C forbidden."""
    names = re.findall(r'^#include "(.*\.h)"', source.read_text(encoding="utf-8"), re.MULTILINE)
    if headers := [name for name in names if Path(name).exists()]:
        text = "".join(path.read_text("utf-8") for path in Path("pyomo_surrogate").rglob("*.h"))
        lines = [f"#pragma GCC poison {word}" for word in set(GNU_WORDS.findall(text))]
        lines += [f'#include "{header}"' for header in headers]
        probe = folder / f"{source.stem}_as_msvc.c"
        probe.write_text(AS_MSVC + "\n".join(lines) + "\n", encoding="utf-8")
        yield probe


def main(wanted: list[str]) -> int:
    if not shutil.which(COMPILER):
        sys.exit("This needs mingw-w64: apt-get install gcc-mingw-w64-x86-64")
    setup = runpy.run_path("setup.py")
    modules = [Path(module.sources[0]).with_suffix(".c") for module in setup["extensions"]()]
    modules = [path for path in modules if any(part in str(path) for part in wanted or [""])]
    if not modules:
        sys.exit(f"No bundle's path holds any of {wanted}.")
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        includes = prepare_headers(Path(folder))
        for module in modules:
            files = [module, *as_msvc(module, Path(folder))]
            flags = [*includes, "-I."]
            if found := [fault for file in files for fault in faults(file, flags)]:
                print(*found, sep="\n", flush=True)
                failed += 1
    print(f"{len(modules) - failed} of {len(modules)} modules pass for Windows.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
