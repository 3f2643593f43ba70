"""Compile the kernels: every module of the package that imports `cython` becomes one extension.

docs/installing.md describes the environment variables that change the build.
"""

import gc
import os
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Cython would spend a quarter of its time in looking for garbage.
gc.disable()

CHECKED = os.environ.get("SURROGATE_BOUNDS_CHECKS") == "1"
GENERATED = Path("build", "checked" if CHECKED else "fast")
# Cython's support code goes into one module, which halves the build time.
RUNTIME = "pyomo_surrogate._cython_runtime"
BINARY_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")

# No contraction into fused multiply-adds: compensated sums need every rounding.
GCC_FLAGS = ["-O0" if CHECKED else "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
GCC_FLAGS += ["-fno-trapping-math", "-fno-wrapv"]
# What Cython marks so runs once, on import, and is not worth the optimiser's time.
GCC_FLAGS += ["-include", "pyomo_surrogate/core/run_once.h"]
# From Visual Studio 2022 on, /fp:precise contracts nothing either.
MSVC_FLAGS = ["/Od" if CHECKED else "/O2", "/fp:precise", "/utf-8"]


class BuildKernels(build_ext):
    def run(self) -> None:
        if self.editable_mode:
            # pip's temporary folder would leave the next build nothing to reuse.
            platform = f"{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
            self.build_lib = str(GENERATED / f"lib.{platform}")
        super().run()

    def copy_extensions_to_source(self) -> None:
        # A module that is no longer compiled would be shadowed by its old binary.
        remove_binaries(Path())
        super().copy_extensions_to_source()

    def build_extensions(self) -> None:
        self.remove_leftovers()
        msvc = self.compiler.compiler_type == "msvc"
        extra = shlex.split(os.environ.get("SURROGATE_CFLAGS", ""))
        flags = (MSVC_FLAGS if msvc else GCC_FLAGS) + extra
        for extension in self.extensions:
            extension.extra_compile_args += flags
        self.remove_other_builds(" ".join([*getattr(self.compiler, "compiler_so", []), *flags]))
        if not msvc and shutil.which("ccache") and "ccache" not in self.compiler.compiler_so[0]:
            self.compiler.compiler_so = ["ccache", *self.compiler.compiler_so]
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def remove_leftovers(self) -> None:
        """A wheel takes all that is in the build folder, even of modules that have since gone."""
        binaries = {Path(self.get_ext_filename(extension.name)) for extension in self.extensions}
        for path in Path(self.build_lib, "pyomo_surrogate").rglob("*"):
            name = path.relative_to(self.build_lib)
            wanted = name in binaries if name.name.endswith(BINARY_SUFFIX) else name.exists()
            if path.is_file() and not wanted:
                path.unlink()

    def remove_other_builds(self, command: str) -> None:
        """setuptools goes by dates alone, and would keep binaries that other flags have made."""
        record = Path(f"{self.build_lib}.command")
        if record.exists() and record.read_text(encoding="utf-8") != command:
            remove_binaries(Path(self.build_lib))
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(command, encoding="utf-8")


def remove_binaries(home: Path) -> None:
    for binary in (home / "pyomo_surrogate").rglob(f"*{BINARY_SUFFIX}"):
        binary.unlink()


def extensions() -> list[Extension]:
    kernels = [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=[numpy.get_include(), "."],
            depends=[header.as_posix() for header in path.parent.glob("*.h")],
        )
        for path in sorted(Path("pyomo_surrogate").rglob("*.py"))
        if re.search(r"^import cython$", path.read_text(encoding="utf-8"), re.MULTILINE)
    ]
    return [*kernels, Extension(RUNTIME, [(GENERATED / "_cython_runtime.c").as_posix()])]


# Where Cython's workers are spawned and not forked, as on Windows, they import this file anew.
if __name__ == "__main__":
    modules = cythonize(
        extensions(),
        build_dir=str(GENERATED),
        include_path=["."],
        shared_utility_qualified_name=RUNTIME,
        nthreads=os.cpu_count() or 1,
        quiet=True,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )
    setup(
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(GENERATED)}},
        ext_modules=modules,
    )
