"""Look in the generated C for what mingw-w64 builds, but Microsoft's compiler would not.

The headers that it includes are checked once more, along the branches that MSVC would take.
"""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

STAND_IN = "x86_64-w64-mingw32-gcc"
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


def faults(source: Path, include_folders: list[Path]) -> Iterator[str]:
    with TemporaryDirectory() as scratch:
        for name in POSIX_HEADERS.split():
            (header := Path(scratch, name)).parent.mkdir(exist_ok=True)
            header.write_text(f'#error "Windows has no {name}"\n', encoding="utf-8")
        includes = [f"-I{folder}" for folder in (scratch, *include_folders, ".")]
        for file in (source, *as_msvc(source, Path(scratch))):
            yield from faults_of_file(file, includes)


def faults_of_file(source: Path, includes: list[str]) -> Iterator[str]:
    flags = ["-fsyntax-only", "-fno-diagnostics-show-caret", "-Wconversion"]
    flags += [f"-Werror={name}" for name in ERRORS.split()]
    done = subprocess.run(
        [STAND_IN, *flags, *includes, source],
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
