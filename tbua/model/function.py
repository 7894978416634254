"""A model that is a user's Python function. It has parameters and outcomes, and no equations."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tbua.identity import ORIGIN
from tbua.model.model import Model


@dataclass(frozen=True)
class Function:
    call: Callable[..., Any]
    outcomes: tuple[str, ...]
    vectorized: bool  # arrays go in and come out
    integers: frozenset[str]  # parameters that were given as an int, and are passed as one while they are whole


@dataclass(frozen=True, eq=False, kw_only=True)
class FunctionModel(Model):
    function: Function = field(metadata=ORIGIN)
