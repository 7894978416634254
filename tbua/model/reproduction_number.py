"""The reproduction numbers that tbua derives from a model's equations. They are outcomes beside the file's own."""

from collections.abc import Container
from dataclasses import dataclass

from tbua.results.typeset import R0

__all__ = ["R0", "ReproductionNumber", "final_name"]


@dataclass(frozen=True)
class ReproductionNumber:
    """An outcome that needs no run of the model, and whose threshold is 1."""

    name: str
    label: str  # such as "R0 in 2000"
    time: float  # at which it reads tables, t and scenarios
    is_final: bool = False


def final_name(taken: Container[str]) -> str:
    """Return the name of R0 at the end of the run. It gives way to a name of the model's own."""
    name = f"{R0}_final"
    while name in taken:
        name += "_"
    return name
