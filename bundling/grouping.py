"""Which kernels share a module: those of a folder, as far as their imports allow."""

from dataclasses import dataclass, field
from graphlib import TopologicalSorter

from bundling.sources import Source, kernels_of


@dataclass
class Bundle:
    name: str
    # Each comes after those that it cimports.
    kernels: list[Source] = field(default_factory=list)

    def suits(self, kernel: Source) -> bool:
        """Cython's directives hold for a whole module."""
        return all(
            other.directives == kernel.directives
            for other in self.kernels
            if other.code and kernel.code
        )


def bundles_of(sources: dict[str, Source]) -> list[Bundle]:
    """A bundle loads as a whole, so nothing that it imports may lead back to it."""
    kernels = kernels_of(sources)
    imports = {name: _imported(source, sources) for name, source in sources.items()}
    needs = {name: set(modules) for name, modules in imports.items()}
    for name, kernel in kernels.items():
        needs[name] |= {one.module for one in kernel.cimports} & kernels.keys()
    folders: dict[str, list[Bundle]] = {}
    homes: dict[str, Bundle] = {}

    def loaded_by(modules: set[str]) -> set[str]:
        loaded, waiting = set(), list(modules)
        while waiting:
            if (name := waiting.pop()) not in loaded:
                loaded.add(name)
                waiting += needs[name]
                waiting += [mate.name for mate in homes[name].kernels] if name in homes else []
        return loaded

    def can_join(kernel: Source, bundle: Bundle) -> bool:
        members = {member.name for member in bundle.kernels}
        outside = (needs[kernel.name] - members) | imports[kernel.name]
        return bundle.suits(kernel) and not members & loaded_by(outside)

    order = TopologicalSorter({name: sorted(modules) for name, modules in needs.items()})
    for kernel in (kernels[name] for name in order.static_order() if name in kernels):
        bundles = folders.setdefault(kernel.folder, [])
        home = next((bundle for bundle in bundles if can_join(kernel, bundle)), None)
        if home is None:
            bundles.append(home := Bundle(f"{kernel.folder}._bundle{len(bundles) + 1}"))
        home.kernels.append(kernel)
        homes[kernel.name] = home
    return [bundle for bundles in folders.values() for bundle in bundles]


def _imported(source: Source, sources: dict[str, Source]) -> set[str]:
    """The modules that `source` imports, and the packages that it enters on the way."""
    entered = {
        package
        for name in [*source.imports(), *(one.module for one in source.cimports)]
        for package in _packages(name)
    }
    return ({*source.imports(), *entered} & sources.keys()) - {source.name, *_packages(source.name)}


def _packages(module: str) -> list[str]:
    return [module[:end] for end, letter in enumerate(module) if letter == "."]
