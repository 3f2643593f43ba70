"""Import each kernel under its own name, though the build compiles a folder's as one module.

In such a bundle, every global name of a kernel has that kernel's prefix.
"""

import sys
from collections.abc import Sequence
from enum import EnumType
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

try:
    HOMES: dict[str, tuple[str, str]] = import_module(f"{__package__}._bundle_index").HOMES
except ModuleNotFoundError:
    # plugin/kernels.py tells the user that nothing is built.
    HOMES = {}


class Kernel(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        """The compiled code reads its globals from the bundle."""
        super().__setattr__(name, value)
        if not name.startswith("__"):
            bundle, prefix = HOMES[self.__name__]
            setattr(sys.modules[bundle], prefix + name, value)


class KernelImporter:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in HOMES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> Kernel:
        return Kernel(spec.name)

    def exec_module(self, kernel: Kernel) -> None:
        bundle, prefix = HOMES[kernel.__name__]
        for name, value in vars(import_module(bundle)).items():
            if name.startswith(prefix):
                vars(kernel)[name.removeprefix(prefix)] = value
                if isinstance(value, EnumType):
                    _name_members(value, prefix)


def _name_members(enum: EnumType, prefix: str) -> None:
    """The members of a `cpdef` enum are globals to C, and so have the prefix too."""
    for name in enum.__members__:
        if name.startswith(prefix):
            setattr(enum, name.removeprefix(prefix), enum[name])


sys.meta_path.insert(0, KernelImporter())
