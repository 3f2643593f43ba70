"""Write the bundles as Cython sources, and the index that says where each kernel is."""

import re
from collections.abc import Iterable
from pathlib import Path

from bundling.grouping import Bundle, bundles_of
from bundling.renaming import global_names, renamed_code, renamed_declarations
from bundling.sources import CIMPORTS, PXD_CIMPORT, Cimport, Source, in_code, in_pxd, read_package

# Line 27 of a bundle's third kernel is its line 3027, so that a traceback is easy to read.
PAGE = 1000


class Bundles:
    """The bundles of a package, as files below `folder`."""

    def __init__(self, package: Path, folder: Path) -> None:
        self.folder, self.index = folder, f"{package.name}._bundle_index"
        self.bundles = bundles_of(read_package(package))
        self.homes = {kernel.name: bundle for bundle in self.bundles for kernel in bundle.kernels}
        self.kernels = {kernel.name: kernel for each in self.bundles for kernel in each.kernels}
        self._names: dict[str, dict[str, str]] = {}

    def write(self) -> dict[str, Path]:
        """The source of each module to compile. A file keeps its date unless it changes."""
        for bundle in self.bundles:
            _update(self._path(bundle.name), self._code(bundle))
            _update(self._path(bundle.name).with_suffix(".pxd"), self._declarations(bundle))
        index = {name: (home.name, _prefix(name)) for name, home in sorted(self.homes.items())}
        _update(self._path(self.index), f"HOMES = {index!r}\n")
        # The largest come first, so that no core is left alone with one at the end.
        names = [self.index, *(bundle.name for bundle in self.bundles)]
        names.sort(key=lambda name: -self._path(name).stat().st_size)
        return {name: self._path(name) for name in names}

    def located(self, message: str) -> str:
        """A message of Cython's, with the kernels' own files and lines."""

        def place(match: re.Match[str]) -> str:
            page, line = divmod(int(match[3]), PAGE)
            module = "." + re.sub(r"[/\\]", ".", match[1])
            for bundle in self.bundles:
                if page and module.endswith(f".{bundle.name}"):
                    return f"{bundle.kernels[page - 1].path.with_suffix(match[2])}:{line}"
            return match[0]

        return re.sub(r"(\S*_bundle\d+)(\.py|\.pxd):(\d+)", place, message)

    def _path(self, module: str) -> Path:
        return self.folder.joinpath(*module.split(".")).with_suffix(".py")

    def _names_of(self, kernel: Source) -> dict[str, str]:
        """What each global name of a kernel is called in its bundle."""
        if kernel.name not in self._names:
            names = {name: _prefix(kernel.name) + name for name in global_names(kernel)}
            for one in kernel.cimports:
                if f"{one.module}.{one.name}" in self.kernels:
                    raise SyntaxError(f"{kernel.path}: cimport names from {one.name}, not itself")
                if one.module in self.kernels:
                    names[one.alias] = self._bundled(one).name
            self._names[kernel.name] = names
        return self._names[kernel.name]

    def _bundled(self, one: Cimport) -> Cimport:
        """A cimport from a kernel, as one from its bundle."""
        name = self._names_of(self.kernels[one.module]).get(one.name, one.name)
        return Cimport(self.homes[one.module].name, name, name)

    def _cimports(self, kernel: Source, cimports: Iterable[Cimport]) -> set[tuple[str, str]]:
        """The module and the clause of each cimport that goes outside the kernel's bundle."""
        clauses = set()
        for one in cimports:
            if one.module not in self.kernels:
                clauses.add((one.module, f"{one.name} as {self._names_of(kernel)[one.alias]}"))
            elif self.homes[one.module] is not self.homes[kernel.name]:
                clauses.add((self._bundled(one).module, self._bundled(one).name))
        return clauses

    def _code(self, bundle: Bundle) -> str:
        clauses = set()
        for kernel in bundle.kernels:
            cimports = [one for node in kernel.tree.body for one in in_code(node)]
            clauses |= self._cimports(kernel, cimports)
        head = sorted({line for kernel in bundle.kernels for line in kernel.directives})
        head += ["from __future__ import annotations"]
        head += _lines(f"from {CIMPORTS}{{}} import {{}}", clauses)
        pages = [renamed_code(kernel, self._names_of(kernel)) for kernel in bundle.kernels]
        return _paged(bundle, head, pages)

    def _declarations(self, bundle: Bundle) -> str:
        clauses = set()
        for kernel in bundle.kernels:
            for line in PXD_CIMPORT.finditer(kernel.declarations):
                clauses |= self._cimports(kernel, in_pxd(line))
        pages = [renamed_declarations(kernel, self._names_of(kernel)) for kernel in bundle.kernels]
        return _paged(bundle, _lines("from {} cimport {}", clauses), pages)


def _prefix(module: str) -> str:
    return "_".join(module.split(".")[1:]).removeprefix("core_") + "__"


def _lines(form: str, clauses: set[tuple[str, str]]) -> list[str]:
    modules: dict[str, list[str]] = {}
    for module, clause in sorted(clauses):
        modules.setdefault(module, []).append(clause)
    return [form.format(module, ", ".join(names)) for module, names in modules.items()]


def _paged(bundle: Bundle, head: list[str], pages: list[str]) -> str:
    lines = list(head)
    for number, (kernel, page) in enumerate(zip(bundle.kernels, pages, strict=True), 1):
        if page.count("\n") >= PAGE - 1:
            raise SyntaxError(f"{kernel.path}: a kernel must have fewer than {PAGE - 1} lines")
        lines += [""] * (number * PAGE - 1 - len(lines))
        lines += [f"# {kernel.name}", *page.split("\n")]
    return "\n".join(lines) + "\n"


def _update(path: Path, text: str) -> None:
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
