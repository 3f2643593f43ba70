"""Keep the blocks and the components of a solve alive, for as long as their members are held.

A member such as `limit[3]` knows its component only by a weak reference. Once that is deleted and
freed, the member has no name, and `clone()` fails on a model that still holds it in a suffix.
"""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Parents:
    """A pickle or a clone has None in their place."""

    blocks: list[Any]
    # By ctype.
    components: dict[Any, list[Any]]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def keep_alive(parents: Parents, holder: Any) -> None:
    """Until the holder is freed, or gets other parents."""
    vars(holder)["_surrogate_parents"] = parents
