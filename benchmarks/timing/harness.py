"""The command line that all parts share, and the table of figures that ends a run."""

import argparse
import logging
import math
import os
import platform
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pyomo_surrogate
from benchmarks.timing.instances import GALLERY, mps_files
from benchmarks.timing.tables import Table

QUICK_DIVISOR = 200


@dataclass(frozen=True)
class Settings:
    folder: Path | None = None
    large: Path | None = None
    integers: Path | None = None
    shuffle: int | None = None
    time_limit: float = 30.0
    threads: int = 1
    pdlp_python: str = sys.executable
    profile: Path | None = None
    quick: bool = False
    only: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    def sized(self, full: int) -> int:
        """The size of a model or a count of repeats."""
        return max(full // QUICK_DIVISOR, 1) if self.quick else full


@dataclass(frozen=True)
class Figure:
    """A headline figure. `right` says whether the answers behind it all passed their check."""

    name: str
    value: float
    right: bool
    most: float = math.inf
    least: float = -math.inf

    @property
    def target(self) -> str:
        if self.most < math.inf:
            return f"≤ {self.most:g}"
        return f"≥ {self.least:g}" if self.least > -math.inf else ""

    @property
    def verdict(self) -> str:
        if not self.right:
            return "not all answers right"
        if not self.target:
            return ""
        return "met" if self.least <= self.value <= self.most else "missed"


Part = Callable[[Settings], list[Figure]]


def read_settings(
    description: str | None, arguments: list[str] | None = None, parts: Collection[str] = ()
) -> Settings:
    parser = argparse.ArgumentParser(description=description, argument_default=argparse.SUPPRESS)
    add = parser.add_argument
    add("folder", nargs="?", type=_folder, default=None, help="MPS files; else the gallery")
    add("--large", type=_folder, metavar="FOLDER", help="larger MPS files, also the set for PDLP")
    add("--integers", type=_folder, metavar="FOLDER", help="MPS files of integer models")
    add("--shuffle", type=_positive(int), metavar="SEED", help="their rows and columns at random")
    add("--time-limit", type=_positive(float), help=f"for each solve ({Settings.time_limit:g} s)")
    add("--threads", type=_positive(int), help="for PDLP and sweep alike (1)")
    add("--pdlp-python", metavar="PYTHON", help="an interpreter that has ortools (this one)")
    add("--profile", type=Path, metavar="PNG", help="draw the folder's performance profile")
    add("--quick", action="store_true", help="tiny sizes, only to see that all parts run")
    add("--only", type=_names, metavar="A,B", help="only these LPs, of each set that has any")
    if len(parts) > 1:
        add("--parts", type=_names, metavar="A,B", help=f"only these, of {', '.join(parts)}")
    settings = Settings(**vars(parser.parse_args(arguments)))
    folders = filter(None, (settings.folder, settings.large, settings.integers))
    lps = [*GALLERY, *(name for folder in folders for name in mps_files(folder))]
    for kind, asked, known in (("LP", settings.only, lps), ("part", settings.parts, parts)):
        if unknown := [name for name in asked if name not in known]:
            parser.error(f"there is no {kind} named '{unknown[0]}'")
    return settings


def main(description: str | None, *parts: Part) -> None:
    """Run the parts. The exit status tells of wrong or missing answers, never of speed."""
    named = {part.__module__.rpartition(".")[2]: part for part in parts}
    settings = read_settings(description, parts=named)
    # A peer that stops at the time limit warns at length; the tables say so in a word.
    logging.disable(logging.WARNING)
    print(
        f"pyomo-surrogate {pyomo_surrogate.__version__}, Pyomo {version('pyomo')}, "
        f"highspy {version('highspy')}, Python {platform.python_version()}; "
        f"{platform.system()} on {os.cpu_count()} {platform.machine()} cores."
    )
    figures = [figure for name in settings.parts or named for figure in named[name](settings)]
    table = Table("Summary", "work", "measured", "target", "verdict")
    for figure in figures:
        table.add(figure.name, figure.value, figure.target, figure.verdict)
    sys.exit(not all(figure.right for figure in figures))


def _folder(text: str) -> Path:
    if not mps_files(Path(text)):
        raise argparse.ArgumentTypeError(f"'{text}' holds no .mps, .mps.gz or .mps.bz2 file")
    return Path(text)


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(","))


def _positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < (value := kind(text)) < math.inf:
            raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
        return value

    return number
