"""The boxes of `regions`, and their words."""

from itertools import groupby
from typing import NamedTuple

from tbua.report.rows import records
from tbua.report.text.numbers import number
from tbua.report.view import BASELINE, ModelView
from tbua.results.reasons.regions import CHOICE


class SideRow(NamedTuple):
    question: str
    scenario: str
    parameter: str
    low: float
    high: float
    side: str
    coverage: float
    density: float
    share: float

    @property
    def is_choice(self) -> bool:
        return self.question == CHOICE

    @property
    def values(self) -> str:
        """As in "above 0.3"."""
        low, high = (number(end, 12, trim=True) for end in (self.low, self.high))
        return {"above": f"above {low}", "below": f"below {high}"}.get(self.side, f"between {low} and {high}")

    @property
    def claim(self) -> str:
        """What is so in the draws of interest."""
        if self.is_choice:
            return f"another option beats {'the baseline' if self.scenario == BASELINE else f'“{self.scenario}”'}"
        return f"“{self.question}” is met {'at baseline' if self.scenario == BASELINE else f'with “{self.scenario}”'}"


Box = list[SideRow]


def boxes(view: ModelView) -> list[Box]:
    rows = (row for row in records(view.tables["regions"], SideRow) if row.parameter)
    return [list(sides) for _, sides in groupby(rows, key=lambda row: (row.question, row.scenario))]


def featured_boxes(view: ModelView) -> dict[str, Box]:
    """Return each question's box: for the option to choose, or else the scenario that splits the draws most evenly."""
    chosen = set(view.rows("cost_effectiveness", chosen=True)["scenario"])
    every = boxes(view)
    return {
        question: min(
            (box for box in every if box[0].question == question),
            key=lambda box: (box[0].scenario not in chosen, abs(box[0].share - 0.5)),
        )
        for question in dict.fromkeys(box[0].question for box in every)
    }
