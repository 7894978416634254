"""The whole view of a model: which outcomes lead, and the facts that several topics mention."""

import math
import re
from functools import cached_property

import numpy as np
import pandas as pd

from tbua.report.question import Question
from tbua.report.rows import ClaimRow, records
from tbua.report.view.indices import IndicesView
from tbua.report.view.tables import BASELINE
from tbua.results.description import STRAIN_R0
from tbua.results.reasons.control import DEFAULT_GOAL

_KIND_ORDER = {"cumulative": 0, "final": 1, "peak": 2, "value": 3}
_MOST_MAIN = 3
_MANY_FAILED = 0.01  # of the runs; the analysis gives no indices above this share either


class ModelView(IndicesView):
    @cached_property
    def questions(self) -> list[Question]:
        """The questions that the study asks of this entry, the leading one first."""
        is_decided = self.has("cost_effectiveness") or self.has("optima") or self._has_goals
        asked = {
            Question.CHOICE: self.has("cost_effectiveness"),
            Question.OPTIMUM: self.has("optima"),
            Question.GOAL: self._has_goals,
            Question.CLAIMS: self.has("audit"),
            Question.COMPARISON: self.has("comparisons") and not is_decided,
            Question.FIT: self.has("posterior"),
            Question.CONTROL: self.has("thresholds") and self.control_number in self.headlined,
            Question.DRIVERS: True,
        }
        return [question for question in Question if asked[question]]

    @property
    def question(self) -> Question:
        return self.questions[0]

    @cached_property
    def _has_goals(self) -> bool:
        return bool((self.tables["goals"]["goal"] != DEFAULT_GOAL).any())

    @cached_property
    def main_outcomes(self) -> list[str]:
        """The outcomes marked `main`; else that of health, the one that a scenario moves most, or the first to vary."""
        described = self.description.outcomes
        if marked := [name for name in self.own_outcomes if name in described and described[name].main]:
            return marked[:_MOST_MAIN]
        chosen = self._health() or self._most_moved() or self._first_varying()
        return [chosen] if chosen else []

    @property
    def main_outcome(self) -> str:
        """The outcome that leads the findings. It is R0 where there is no other, and empty where there is none."""
        return next(iter(self.main_outcomes or self.featured), "")

    @cached_property
    def featured(self) -> list[str]:
        """R0, the main outcomes and the leading peak, which get findings of their own."""
        return list(filter(None, dict.fromkeys([*self.reproduction_numbers, *self.main_outcomes, self.leading_peak])))

    @cached_property
    def peaks(self) -> list[str]:
        """The peaks, the most important first: one marked `main`, then one whose time is an outcome too."""
        described = self.description.outcomes
        timed = {info.expression for info in described.values() if info.kind == "peak_time"}
        peaks = [name for name in self.own_outcomes if self.kind(name) == "peak"]
        return sorted(peaks, key=lambda x: (not described[x].main, described[x].expression not in timed))

    @cached_property
    def leading_peak(self) -> str:
        """The first peak that has drivers and is more than the starting value in most draws; "" if there is none."""
        return next((x for x in self.peaks if self.ranking_method(x) and x not in self.starting_peaks), "")

    @cached_property
    def starting_peaks(self) -> list[str]:
        """The peaks that are only the starting value in most draws."""
        return [name for name in self.peaks if self.summary(name).share_at_start > 0.5]

    @cached_property
    def headlined(self) -> list[str]:
        """The outcomes of the short answer. R0 and the peak give way where there are data, goals or costs to report."""
        has_room = not (self._has_goals or self.has("posterior") or self.has("cost_effectiveness"))
        chosen = [self.main_outcome, *((*self.reproduction_numbers, self.leading_peak) if has_room else ())]
        return [name for name in dict.fromkeys(chosen) if name]

    @cached_property
    def illustrated(self) -> set[str]:
        """The outcomes whose figures are written by default. A new scenario does not take an earlier file away."""
        of_strains = {self.strain_of(x): x for x in self.strain_numbers if self.kind(x) == STRAIN_R0}
        chosen = [x for x in self.featured if not self.restates_r0(x)]
        return {*chosen, *list(of_strains.values())[:_MOST_MAIN], self._first_varying()}

    def _health(self) -> str:
        """Return the outcome that the economics weigh against cost."""
        named = self.tables["cost_effectiveness"]["health_outcome"]
        return next((name for name in named if name in self.own_outcomes), "")

    def _most_moved(self) -> str:
        table = self.tables["comparisons"]
        # A later peak is a large change in percent of nothing that counts.
        candidates = [name for name in self.own_outcomes if self.kind(name) != "peak_time"]
        moved = table[table["outcome"].isin(candidates) & ((table["p_lower"] > 0) | (table["p_higher"] > 0))]
        sizes = moved["percent_median"].abs().groupby(moved["outcome"], sort=False).max()
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        return str(sizes.idxmax()) if len(sizes) else ""

    def _first_varying(self) -> str:
        """Return the first outcome that varies, taking cumulative ones before final values, peaks and the rest."""
        others = self.own_outcomes
        return min(others, key=lambda o: (not self.ranking_method(o), _KIND_ORDER.get(self.kind(o), 4)), default="")

    def timed_phrase(self, outcome: str) -> str:
        """Return the outcome's phrase with its period, unless a label such as "Incidence in 2035" has that already."""
        label, period = self.outcome_phrase(outcome), self.period(outcome)
        return label if set(re.findall(r"\d+", period)) <= set(re.findall(r"\d+", label)) else f"{label} {period}"

    def failure_clause(self, outcome: str, scenario: str = BASELINE) -> str:
        """Return a clause for the end of a sentence, if many of the runs behind its figure failed; else ""."""
        row = self._summaries.get((scenario, outcome))
        if row is None or not row.failed > _MANY_FAILED * (row.failed + row.n):
            return ""
        return f", but this rests on only the {int(row.n):,} of {int(row.n + row.failed):,} runs that did not fail"

    @cached_property
    def printed_indices(self) -> dict[str, ClaimRow]:
        """The audit's row on each forward index of R0 that the source prints, by parameter."""
        return {row.index_of: row for row in reversed(records(self.tables["audit"], ClaimRow)) if row.index_of}

    def printed_value(self, parameter: str) -> float:
        try:
            return float(self.printed_indices[parameter].printed.replace("−", "-"))
        except (KeyError, ValueError):
            return math.nan

    @cached_property
    def bifurcation(self) -> str:
        """The reason that an endemic state can last while R0 < 1: "backward", "hysteresis", or "" if none can."""
        results = self.rows("properties", property="backward_bifurcation")["result"].tolist()
        if results and results[0] in ("backward", "hysteresis"):
            return str(results[0])
        return "hysteresis" if len(self.persists_below_threshold()) and "not applicable" not in results else ""

    def persists_below_threshold(self, parameter: str | None = None) -> pd.DataFrame:
        """Return the stable endemic states of the bifurcation diagrams at which R0 is under 1."""
        rows = self.rows("bifurcation", parameter=parameter) if parameter else self.tables["bifurcation"]
        return rows[(rows["R0"] < 1 - 1e-6) & (rows["infected"] > 0) & rows["stable"].eq(True)]
