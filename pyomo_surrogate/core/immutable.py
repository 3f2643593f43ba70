"""A dataclass that mypy holds frozen. Python's own check would treble the time to make one."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

Instance = TypeVar("Instance")


@dataclass_transform(eq_default=False, field_specifiers=(field,), frozen_default=True)
def immutable(cls: type[Instance]) -> type[Instance]:
    return dataclass(eq=False)(cls)
