"""Build the kernels for another platform, and run the tests there under emulation.

    python .ci/platforms/check.py windows|arm [pytest's arguments]

It compiles the C that `make kernels` has generated. All else is kept in build/platforms/, so a
second run installs nothing, and compiles only what has changed.
"""

import hashlib
import os
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from arm import Arm
from target import Target, run
from windows import Windows

TARGETS = {"arm": Arm, "windows": Windows}
# What the tests read.
FOLDERS = ("benchmarks", "docs", "models", "pyomo_surrogate", "tests")
FILES = ("CHANGELOG.md", "README.md", "pyproject.toml", "setup.py")


def copy_checkout(copy: Path) -> None:
    """Bytecode stays from the last run, because it is slow to make under emulation."""
    for path in copy.rglob("*"):
        if path.is_file() and not {"__pycache__", ".pytest_cache"} & set(path.parts):
            path.unlink()
    built = shutil.ignore_patterns("__pycache__", "*.so")
    for folder in FOLDERS:
        shutil.copytree(folder, copy / folder, ignore=built, dirs_exist_ok=True)
    for file in FILES:
        shutil.copy2(file, copy)


def build_kernels(target: Target, copy: Path) -> None:
    setup = runpy.run_path("setup.py")
    flags = ["-shared", "-DNDEBUG", "-I.", f"-I{target.numpy_headers}", *target.build_flags()]
    flags += setup["GCC_FLAGS"] + shlex.split(os.environ.get("SURROGATE_CFLAGS", ""))
    headers = sorted(path for folder in FOLDERS for path in Path(folder).rglob("*.h"))
    shared = b"".join([shlex.join(flags).encode(), *map(Path.read_bytes, headers)])
    for module in setup["extensions"]():
        source = Path(module.sources[0])
        if source.suffix == ".py":
            source = setup["GENERATED"] / source.with_suffix(".c")
        folder = target.home / "kernels" / module.name
        binary = folder / hashlib.sha256(shared + source.read_bytes()).hexdigest()
        if not binary.exists():
            print(f"Compiling {module.name}", flush=True)
            if faults := list(target.faults(source)):
                sys.exit("\n".join(faults))
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            run(target.compiler, source, *flags, "-o", draft := folder / "draft.bin")
            draft.rename(binary)
        shutil.copy(binary, copy / (module.name.replace(".", "/") + target.binary_suffix))


def run_tests(target: Target, copy: Path, arguments: list[str]) -> int:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    with target.running() as (python, settings):
        environment = inherited | settings | {"PYTHONPATH": str(copy)}
        for step in (["tests/installed.py", "."], ["-m", "pytest", "-q", "-rfEs", *arguments]):
            if code := relay([*python, *step], copy, environment):
                return code
    return 0


def relay(command: list[str], folder: Path, environment: dict[str, str]) -> int:
    """Under Wine, Python's streams must be pipes."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        assert process.stdout
        while text := os.read(process.stdout.fileno(), 4096):
            sys.stdout.buffer.write(text)
            sys.stdout.flush()
    return process.returncode


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in TARGETS:
        sys.exit(__doc__)
    os.chdir(Path(__file__).parents[2])
    target = TARGETS[arguments[0]](Path("build/platforms", arguments[0]).resolve())
    target.prepare()
    copy_checkout(copy := target.home / "checkout")
    build_kernels(target, copy)
    return run_tests(target, copy, arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
