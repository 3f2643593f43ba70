"""Linux on ARM64: Debian's Python, under QEMU's emulation of a single process."""

import shlex
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar

from target import Target, run

# Graviton 2's core. QEMU's default has long vectors and signed pointers, both slow to emulate.
PROCESSOR = "neoverse-n1"


class Arm(Target):
    compiler = "aarch64-linux-gnu-gcc"
    tools: ClassVar = {
        "qemu-aarch64": "qemu-user",
        compiler: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    }
    binary_suffix = ".cpython-311-aarch64-linux-gnu.so"
    python_version = "3.11"
    wheel_tags: ClassVar = [f"manylinux{glibc}_aarch64" for glibc in ("_2_28", "_2_27", "2014")]
    markers: ClassVar = {"sys_platform": "linux", "platform_machine": "aarch64"}

    @property
    def packages(self) -> Path:
        return self.root / "venv/lib/python3.11/site-packages"

    def install_python(self) -> None:
        if not shutil.which("apt-get"):
            sys.exit("This needs Debian 12, whose apt-get fetches Python 3.11 for ARM64.")
        with TemporaryDirectory() as scratch:
            # With a state of its own, apt fetches every dependency and leaves this machine's alone.
            Path(scratch).chmod(0o755)
            for folder in ("lists", "archives"):
                Path(scratch, folder, "partial").mkdir(parents=True)
            Path(scratch, "status").touch()
            settings = {
                "APT::Architecture": "arm64",
                "APT::Architectures": "arm64",
                "Dir::Cache": scratch,
                "Dir::State::lists": f"{scratch}/lists",
                "Dir::State::status": f"{scratch}/status",
                "Debug::NoLocking": "true",
            }
            apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
            run(*apt, "update")
            wanted = ("python3.11", "libpython3.11-dev", "libstdc++6")
            run(*apt, "install", "--download-only", "--no-install-recommends", *wanted)
            for package in Path(scratch, "archives").glob("*.deb"):
                run("dpkg", "--extract", package, self.root)

    def build_flags(self) -> list[str]:
        return ["-fPIC", *self._includes()]

    def _includes(self) -> list[str]:
        headers = self.root / "usr/include"
        return [f"-I{headers}/python3.11", f"-idirafter{headers}"]

    @contextmanager
    def running(self) -> Iterator[tuple[list[str], dict[str, str]]]:
        # The kernel cannot start an ARM64 program, so `sys.executable` must be a script.
        script, programs = self.root / "venv/bin/python", self.root / "usr/bin"
        emulator = ["qemu-aarch64", "-cpu", PROCESSOR, "-L", str(self.root), "-0", str(script)]
        command = shlex.join([*emulator, str(programs / "python3.11")])
        script.parent.mkdir(exist_ok=True)
        script.write_text(f'#!/bin/sh\nexec {command} "$@"\n', encoding="utf-8")
        script.chmod(0o755)
        (self.root / "venv/pyvenv.cfg").write_text(f"home = {programs}\n", encoding="utf-8")
        # The tests of the build call the same cross compiler.
        settings = {"CPPFLAGS": shlex.join(self._includes())}
        yield [str(script)], settings | {"SURROGATE_EMULATOR": "qemu"}
