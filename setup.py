"""Compile the kernels: every module of the package that imports `cython`.

Set SURROGATE_BOUNDS_CHECKS=1 for a slow build that checks every array index.
"""

import os
import re
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

CHECKED = os.environ.get("SURROGATE_BOUNDS_CHECKS") == "1"
GENERATED = Path("build", "checked" if CHECKED else "fast")
# Cython's support code goes into one module, which halves the build time.
RUNTIME = "pyomo_surrogate._cython_runtime"


class BuildKernels(build_ext):
    def run(self) -> None:
        if self.editable_mode:
            # pip's temporary folder would leave the next build nothing to reuse.
            platform = f"{sysconfig.get_platform()}-{sys.implementation.cache_tag}"
            self.build_lib = str(GENERATED / f"lib.{platform}")
        super().run()

    def copy_extensions_to_source(self) -> None:
        # A module that is no longer compiled would be shadowed by its old binary.
        for binary in Path("pyomo_surrogate").rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"):
            binary.unlink()
        super().copy_extensions_to_source()

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix":
            # No contraction into fused multiply-adds: compensated sums need every rounding.
            flags = ["-O0" if CHECKED else "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
            flags += ["-fno-trapping-math", "-fno-wrapv"]
            openmp = ["-fopenmp"] if self.has_openmp() else []
            for extension in self.extensions:
                extension.extra_compile_args += flags + openmp
                extension.extra_link_args += openmp
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def has_openmp(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }")
            try:
                objects = self.compiler.compile([str(probe)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True


def kernels() -> list[Extension]:
    return [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=[numpy.get_include(), "."],
            depends=[header.as_posix() for header in path.parent.glob("*.h")],
        )
        for path in sorted(Path("pyomo_surrogate").rglob("*.py"))
        if re.search(r"^import cython$", path.read_text(encoding="utf-8"), re.MULTILINE)
    ]


if __name__ == "__main__":
    GENERATED.mkdir(parents=True, exist_ok=True)
    setup(
        cmdclass={"build_ext": BuildKernels},
        options={"build": {"build_base": str(GENERATED)}},
        ext_modules=cythonize(
            [*kernels(), Extension(RUNTIME, [(GENERATED / "_cython_runtime.c").as_posix()])],
            build_dir=str(GENERATED),
            shared_utility_qualified_name=RUNTIME,
            nthreads=os.cpu_count() or 1,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
            },
        ),
    )
