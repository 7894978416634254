"""Where R0 passes 1: along a diagram, and for each strain that is not the largest there."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from tbua.equilibria.bifurcation import by_influence, threshold
from tbua.equilibria.r0.reproduction import Reproduction

_LOWERED_R0 = 0.5  # of a strain that would hide another's threshold
_NEAR_ONE = 1e-6


@dataclass(frozen=True)
class Crossing:
    """`r0` is 1 where `parameter` has `value`, those in `held` are as given, and the others are nominal."""

    r0: Reproduction
    parameter: str
    value: float
    held: Mapping[str, float] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, float]:
        return {**self.r0.model.nominal, **self.held, self.parameter: self.value}


def strain_numbers(r0: Reproduction) -> dict[str, Reproduction]:
    """Return each strain's own R0, in a model with several."""
    numbers = {name: r0.within(strain.compartments) for name, strain in r0.model.strains.items()}
    return {name: x for name, x in numbers.items() if x.applies} if len(numbers) > 1 else {}


def strains_at_one(numbers: Mapping[str, Reproduction], crossing: Crossing) -> list[str]:
    return [name for name, r0 in numbers.items() if abs(r0.values(crossing.values) - 1) < _NEAR_ONE]


def strain_crossing(numbers: Mapping[str, Reproduction], strain: str, preferred: Sequence[str]) -> Crossing | None:
    """Return where one strain takes R0 to 1, with the others kept under 1 by parameters that are not its own."""
    own, others = numbers[strain], [x for name, x in numbers.items() if name != strain]
    # Its own parameters come before those that it shares, such as the death rate.
    names = sorted(by_influence(own), key=lambda name: any(name in x.depends_on for x in others))
    for name in dict.fromkeys([*(x for x in preferred if x in own.depends_on), *names]):
        if (value := threshold(own, name)) is None:
            continue
        crossing = Crossing(own, name, value)
        for other in others:
            if not other.values(crossing.values) < 1 - _NEAR_ONE:
                crossing = Crossing(own, name, value, {**crossing.held, **next(_lowering(other, crossing), {})})
        if all(other.values(crossing.values) < 1 - _NEAR_ONE for other in others):
            return crossing
    return None


def _lowering(other: Reproduction, crossing: Crossing) -> Iterator[dict[str, float]]:
    for name in by_influence(other):
        if name not in crossing.r0.depends_on and (value := threshold(other, name, crossing.values, _LOWERED_R0)):
            yield {name: float(f"{value:.3g}")}
