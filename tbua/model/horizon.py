"""The period over which some outcomes are counted, and the model that counts them to another time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from tbua.model.model import Model


@dataclass(frozen=True)
class Horizon:
    start: float  # the latest start of the outcomes that end here
    end: float
    outcomes: tuple[str, ...]  # those that end here

    @classmethod
    def of(cls, model: Model, duration: float, names: Iterable[str]) -> "Horizon | None":
        """Return the last end of these outcomes and of those that they read. None unless a cumulative one has it."""
        ends, waiting, seen = {}, list(names), set()
        while waiting:
            if (name := waiting.pop()) in seen or (outcome := model.outcomes.get(name)) is None:
                continue
            seen.add(name)
            if outcome.reads_the_run:
                ends[name] = next(x for x in (outcome.at, outcome.end, model.start + duration) if x is not None)
            else:
                waiting += map(str, outcome.written.free_symbols)
        last = {name: model.outcomes[name] for name in sorted(ends) if ends[name] == max(ends.values())}
        if not any(outcome.kind == "cumulative" for outcome in last.values()):
            return None
        starts = [model.start if outcome.start is None else outcome.start for outcome in last.values()]
        return cls(max(starts), max(ends.values()), tuple(last))

    def moved(self, model: Model, end: float) -> Model:
        """Return the model in which these outcomes end at another time."""
        own = {name: model.outcomes[name] for name in self.outcomes}
        moved = {name: replace(x, end=end) if x.at is None else replace(x, at=end) for name, x in own.items()}
        return replace(model, outcomes={**model.outcomes, **moved})
