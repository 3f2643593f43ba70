"""Windows on x86-64: conda-forge's Python, under Wine."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

import msvc
from target import Target, run


class Windows(Target):
    compiler = msvc.STAND_IN
    tools: ClassVar = {"wine": "wine wine64", compiler: "gcc-mingw-w64-x86-64-win32"}
    binary_suffix = ".cp312-win_amd64.pyd"
    python_version = "3.12"
    wheel_tags: ClassVar = ["win_amd64"]
    markers: ClassVar = {"sys_platform": "win32", "platform_machine": "AMD64"}
    hidden_requirements: ClassVar = ["colorama", "tzdata"]

    @property
    def packages(self) -> Path:
        return self.root / "Lib/site-packages"

    def install_python(self) -> None:
        if not shutil.which("micromamba"):
            sys.exit("This needs micromamba on the path, which fetches Python for Windows.")
        run(
            *("micromamba", "create", "--yes", "--quiet", "--platform=win-64"),
            *(f"--root-prefix={self.home / 'mamba'}", f"--prefix={self.root}"),
            *("--override-channels", "--channel=conda-forge", f"python={self.python_version}"),
        )
        # It calls a function that Wine 8 lacks, and `platform` can do without it.
        (self.root / "DLLs/_wmi.pyd").unlink()

    def build_flags(self) -> list[str]:
        return [f"-I{self.root / 'include'}", str(self.root / "python312.dll")]

    def faults(self, source: Path) -> Iterator[str]:
        return msvc.faults(source, [self.root / "include", self.numpy_headers])

    @contextmanager
    def running(self) -> Iterator[tuple[list[str], dict[str, str]]]:
        shutil.copy(Path(__file__).with_name("wine_startup.py"), self.packages / "sitecustomize.py")
        settings = {
            "WINEPREFIX": str(self.home / "wine"),
            "WINEDEBUG": "-all",
            "WINEPATH": f"Z:{self.root / 'Library/bin'}",
            # No .NET, browser or debugger. Wine 8's C runtime lacks functions that NumPy calls.
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=;ucrtbase=native,builtin",
        }
        environment = os.environ | settings
        try:
            subprocess.run(["wine", "winecfg", "-v", "win10"], env=environment, check=True)
            yield ["wine", str(self.root / "python.exe")], settings | {"SURROGATE_EMULATOR": "wine"}
        finally:
            # This ends the processes of our own prefix, and no others.
            subprocess.run(["wineserver", "--kill"], env=environment)
