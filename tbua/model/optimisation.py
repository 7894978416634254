"""What a study wants to optimise: the values of some levers, or their paths over time."""

from collections.abc import Mapping
from dataclasses import dataclass

from tbua.model.decisions import Goal, Quantity


@dataclass(frozen=True)
class Budget:
    """Limits on the extra cost over the baseline. Each is a problem of its own."""

    cost: Quantity
    limits: tuple[float, ...]
    probability: float | None = None  # None: the limit is on the mean


@dataclass(frozen=True)
class OptimisationProblem:
    name: str
    objective: Quantity  # averaged over the draws
    maximise: bool
    bounds: Mapping[str, tuple[float, float]]  # of each lever or control
    has_controls: bool  # they are free to vary over time
    start: float  # when they leave their baseline values
    ramp: float
    nominal: bool  # at the nominal values, and not over the draws
    strategies: tuple[tuple[str, ...], ...]  # the sets of levers that are free, the whole set last
    budget: Budget | None = None
    goals: tuple[tuple[Goal, float], ...] = ()  # each with the probability that it must have

    @property
    def limits(self) -> tuple[float | None, ...]:
        return self.budget.limits if self.budget else (None,)

    def scenario_name(self, free: tuple[str, ...], limit: float | None = None) -> str:
        """Return the name of one optimum's scenario, such as `mix`, `mix_2e8` or `mix_u1_u2`."""
        parts = [self.name]
        if len(free) < len(self.bounds):
            parts += [name.replace("[", "_").replace(",", "_").replace("]", "") for name in free]
        if limit is not None and len(self.limits) > 1:
            mantissa, power = f"{limit:.11e}".split("e")
            parts.append(f"{float(mantissa):.12g}e{int(power)}" if abs(limit) >= 1e5 else f"{limit:.12g}")
        return "_".join(parts)

    @property
    def scenario_names(self) -> list[str]:
        return [self.scenario_name(free, limit) for free in self.strategies for limit in self.limits]
