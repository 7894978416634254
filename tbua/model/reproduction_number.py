"""The reproduction numbers that tbua derives from a model's equations. They are outcomes beside the file's own."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field

from tbua.identity import NOT_IN_RUNS
from tbua.results.typeset import R0

__all__ = ["R0", "ReproductionNumber", "Strain", "final_name", "numbers_at"]

_INVASION = "invasion"


@dataclass(frozen=True)
class Strain:
    """Infected compartments with an R0 of their own. The co-infected may be in several strains, or in none."""

    compartments: tuple[str, ...]
    has_invasion_number: bool = True
    is_found: bool = field(default=False, metadata=NOT_IN_RUNS)  # in the equations, since the file names no strains


@dataclass(frozen=True)
class ReproductionNumber:
    """An outcome that needs no run of the model, and whose threshold is 1."""

    name: str
    label: str  # such as "R0 in 2000"
    time: float  # at which it reads tables, t and scenarios
    is_final: bool = False
    strain: str = ""  # empty for the whole model's
    is_invasion: bool = False  # the other strains are at their endemic state, and not absent

    @property
    def subject(self) -> tuple[str, bool]:
        """What it shares with the same number at another time."""
        return self.strain, self.is_invasion


def final_name(taken: Container[str]) -> str:
    """Return the name of R0 at the end of the run. It gives way to a name of the model's own."""
    return _free(f"{R0}_final", taken)


def numbers_at(
    time: float, when: str, is_final: bool, strains: Mapping[str, Strain], taken: Container[str]
) -> Iterator[ReproductionNumber]:
    """Yield R0 at one time, then each strain's, then the invasion numbers. `when` ends their labels: " in 2000"."""
    r0 = final_name(taken) if is_final else R0
    invasion = _free(f"{_INVASION}_final" if is_final else _INVASION, taken)
    yield ReproductionNumber(r0, f"{R0}{when}", time, is_final)
    for name in strains:
        yield ReproductionNumber(f"{r0}[{name}]", f"{R0}[{name}]{when}", time, is_final, name)
    for name in (name for name, strain in strains.items() if strain.has_invasion_number):
        yield ReproductionNumber(f"{invasion}[{name}]", f"Invasion number of {name}{when}", time, is_final, name, True)


def _free(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
