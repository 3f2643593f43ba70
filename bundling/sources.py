"""The modules of a package, and what each imports."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

CIMPORTS = "cython.cimports."
PXD_CIMPORT = re.compile(r"^from (\S+) cimport (\([^)]*\)|[^#\n]*)", re.MULTILINE)


@dataclass(frozen=True)
class Cimport:
    module: str
    name: str
    alias: str


@dataclass(frozen=True, eq=False)
class Source:
    """A module: the text of its .py file and of its .pxd file, of which one may be missing."""

    name: str
    path: Path
    code: str
    declarations: str

    @property
    def folder(self) -> str:
        return ".".join(self.path.parent.parts)

    @cached_property
    def tree(self) -> ast.Module:
        return ast.parse(self.code, self.path)

    @cached_property
    def directives(self) -> tuple[str, ...]:
        return tuple(re.findall(r"^# cython:.*", self.code, re.MULTILINE))

    @cached_property
    def cimports(self) -> list[Cimport]:
        found = [one for line in PXD_CIMPORT.finditer(self.declarations) for one in in_pxd(line)]
        found += [one for node in self.tree.body for one in in_code(node)]
        return [one for one in found if one.module != self.name]

    def imports(self) -> Iterator[str]:
        """What Python imports along with this module. Some of the names may be no modules."""
        for node in statements(self.tree):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def statements(node: ast.AST) -> Iterator[ast.AST]:
    """The statements that run in a module's own scope, also under `if` and `try`."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt | ast.ExceptHandler):
            yield child
            if not isinstance(child, ast.FunctionDef | ast.ClassDef):
                yield from statements(child)


def in_pxd(line: re.Match[str]) -> list[Cimport]:
    pairs = re.findall(r"(\w+)(?: as (\w+))?", line[2])
    return [Cimport(line[1], name, alias or name) for name, alias in pairs]


def in_code(node: ast.AST) -> list[Cimport]:
    if not (isinstance(node, ast.ImportFrom) and (node.module or "").startswith(CIMPORTS)):
        return []
    module = str(node.module).removeprefix(CIMPORTS)
    return [Cimport(module, alias.name, alias.asname or alias.name) for alias in node.names]


def read_package(package: Path) -> dict[str, Source]:
    """Every module by its full name. The path is relative to the folder that holds the package."""

    def text(path: Path) -> str:
        return path.read_text(encoding="utf-8") if path.exists() else ""

    sources = {}
    for path in sorted({*package.rglob("*.py"), *package.rglob("*.pxd")}):
        name = ".".join(path.with_suffix("").parts).removesuffix(".__init__")
        code, declarations = path.with_suffix(".py"), path.with_suffix(".pxd")
        sources[name] = Source(name, code, text(code), text(declarations))
    return sources


def kernels_of(sources: dict[str, Source]) -> dict[str, Source]:
    """The modules that import `cython`, and the lone .pxd files that build on them."""

    def is_kernel(source: Source) -> bool:
        if source.code:
            return bool(re.search(r"^import cython$", source.code, re.MULTILINE))
        used = {one.module for one in source.cimports} & sources.keys()
        return any(is_kernel(sources[name]) for name in used)

    return {name: source for name, source in sources.items() if is_kernel(source)}
