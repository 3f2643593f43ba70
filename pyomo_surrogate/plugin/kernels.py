"""Tell whether the kernels are built, before anything tries to import one."""

from functools import cache
from importlib.util import find_spec

from pyomo_surrogate.core.errors import SurrogateError


@cache
def kernels_are_built() -> bool:
    return find_spec("pyomo_surrogate._cython_runtime") is not None


def require_kernels() -> None:
    if not kernels_are_built():
        raise SurrogateError(
            "The compiled kernels of pyomo_surrogate are not built for this Python. "
            "Run `pip install .` in the checkout (it needs a C compiler) and import the package "
            "from another folder, or build them in place with `pip install -e .`."
        )
