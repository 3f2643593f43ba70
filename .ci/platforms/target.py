"""What the checks of other platforms share: a Python for that platform, and how it is set up."""

import os
import shutil
import subprocess
import sys
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import ClassVar

from packaging.requirements import Requirement


class Target(ABC):
    """A platform that this machine can compile for and emulate. Its files are kept in `home`."""

    # Each program that it needs, and the Debian packages that bring it.
    tools: ClassVar[dict[str, str]]
    compiler: ClassVar[str]
    binary_suffix: ClassVar[str]
    python_version: ClassVar[str]
    wheel_tags: ClassVar[list[str]]
    markers: ClassVar[dict[str, str]]
    # pip goes by this machine's markers, and so misses what others need only on that platform.
    hidden_requirements: ClassVar[list[str]] = []

    def __init__(self, home: Path) -> None:
        self.home = home
        self.root = home / "python"

    @property
    @abstractmethod
    def packages(self) -> Path:
        """The folder from which that Python imports."""

    @abstractmethod
    def install_python(self) -> None:
        """Fill `root`."""

    @abstractmethod
    def build_flags(self) -> list[str]:
        """What the compiler needs to make a module for that Python."""

    @abstractmethod
    def running(self) -> AbstractContextManager[tuple[list[str], dict[str, str]]]:
        """The command that starts that Python, and its environment variables."""

    def faults(self, source: Path) -> Iterator[str]:
        """What the platform's own compiler would get wrong, where that is not `compiler`."""
        return iter(())

    @property
    def numpy_headers(self) -> Path:
        return self.packages / "numpy/_core/include"

    def prepare(self) -> None:
        """Install what is missing. A step that was cut short is done again."""
        self._install_tools()
        has_python, installed = self.root / "complete", self.root / "requirements.txt"
        if not has_python.exists():
            print(f"Installing Python {self.python_version} in {self.root}", flush=True)
            shutil.rmtree(self.root, ignore_errors=True)
            self.home.mkdir(parents=True, exist_ok=True)
            self.install_python()
            has_python.touch()
        wanted = "\n".join(self._requirements())
        if not installed.exists() or installed.read_text(encoding="utf-8") != wanted:
            print("Installing its packages", flush=True)
            installed.unlink(missing_ok=True)
            shutil.rmtree(self.packages, ignore_errors=True)
            run(
                *(sys.executable, "-m", "pip", "install", "-q", "--no-compile"),
                *("--no-warn-conflicts", "--only-binary=:all:", f"--target={self.packages}"),
                f"--python-version={self.python_version}",
                *(f"--platform={tag}" for tag in self.wheel_tags),
                *wanted.splitlines(),
            )
            installed.write_text(wanted, encoding="utf-8")

    def _install_tools(self) -> None:
        missing = " ".join(names for tool, names in self.tools.items() if not shutil.which(tool))
        if not missing:
            return
        install = f"apt-get install -y --no-install-recommends {missing}"
        if os.geteuid() or not shutil.which("apt-get"):
            sys.exit(f"This needs Debian's packages. As root, run: {install}")
        run("apt-get", "update", "-qq")
        run(*install.split())

    def _requirements(self) -> list[str]:
        """Those of the build, the package and its tests, as they apply on that platform."""
        settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
        project = settings["project"]
        lines = settings["build-system"]["requires"] + project["dependencies"]
        lines += project["optional-dependencies"]["test"] + self.hidden_requirements
        wanted = []
        while lines:
            requirement = Requirement(lines.pop())
            if requirement.name == project["name"]:
                for extra in requirement.extras:
                    lines += project["optional-dependencies"][extra]
            elif not requirement.marker or requirement.marker.evaluate(self.markers):
                requirement.marker = None
                wanted.append(str(requirement))
        return sorted(wanted)


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True)
