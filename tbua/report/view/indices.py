"""Look-ups in the table of sensitivity indices: rankings, leaders, and why an outcome has none."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tbua.report.rows import IndexRow, records
from tbua.report.view.labels import LabelsView
from tbua.report.view.tables import BASELINE
from tbua.results.chance import CHANCE
from tbua.results.ranks import shared_ranks
from tbua.results.typeset import capitalized, split_element

METHOD_NAMES = {
    "elasticity": "forward index",
    "prcc": "PRCC",
    "own_effect": "own effect",
    "sobol_first": "first-order Sobol index",
    "sobol_total": "total Sobol index",
    "sobol_total_log": "total Sobol index of the logarithm",
    "sobol_total_rank": "total Sobol index of the rank",
    "sobol_second": "second-order Sobol index",
    "sobol_group_first": "first-order Sobol index of groups",
    "sobol_group_total": "total Sobol index of groups",
    "shapley": "Shapley effect",
    "shapley_group": "Shapley effect of groups",
    "morris_mu_star": "Morris μ*",
    "morris_sigma": "Morris σ",
    "efast_first": "first-order eFAST index",
    "efast_total": "total eFAST index",
    "delta": "Borgonovo δ",
    "pawn": "PAWN index",
}
# Where a few extreme draws own an outcome's variance. The table has these as the outcome `log(name)` or `rank(name)`.
RESCALED_METHODS = ("sobol_total_log", "sobol_total_rank")
# The methods that can say what drives an outcome, the most informative first.
RANKING_METHODS = (
    "shapley",
    *RESCALED_METHODS,
    "sobol_total",
    "efast_total",
    "own_effect",
    "prcc",
    "delta",
    "pawn",
    "morris_mu_star",
    "elasticity",
)
_OF_GROUPS = {"sobol_first": "sobol_group_first", "sobol_total": "sobol_group_total", "shapley": "shapley_group"}
_OF_GROUPS |= {method: method.replace("total", "group_total") for method in RESCALED_METHODS}
_RESCALED = re.compile(r"(log|rank)\((.+)\)")
_WHOLE = " of whole arrays"


def method_title(method: str) -> str:
    return capitalized(METHOD_NAMES[method])


def change_in(outcome: str) -> str:
    """Return the name under which the indices of a scenario's paired change are stored."""
    return f"change({outcome})"


def whole(method: str) -> str:
    """Return the name of a method's indices that have each whole array in place of its elements."""
    return f"{method}{_WHOLE}"


def _by_preference(methods: Sequence[str]) -> list[str]:
    return [m for m in RANKING_METHODS if m in methods] + [m for m in reversed(methods) if m not in RANKING_METHODS]


def _ranked_together(rows: dict[str, IndexRow], method: str) -> dict[str, IndexRow]:
    rankable = [row for row in rows.values() if not math.isnan(row.rank)]
    lows, highs = np.array([(row.ci_low, row.ci_high) for row in rankable]).reshape(-1, 2).T
    ranks = dict(zip((row.parameter for row in rankable), shared_ranks(lows, highs).tolist(), strict=True))
    return {name: row._replace(method=method, rank=ranks.get(name, math.nan)) for name, row in rows.items()}


class IndicesView(LabelsView):
    @cached_property
    def methods(self) -> list[str]:
        """The methods to show. Own effects take the place of PRCC, which dependent parameters lack."""
        present = set(self.tables["indices"]["method"].unique())
        if "own_effect" in present:
            present.discard("prcc")
        return [method for method in METHOD_NAMES if method in present]

    @property
    def signed_method(self) -> str:
        """The method that says whether a parameter raises or lowers an outcome over its whole range."""
        return "own_effect" if "own_effect" in self.methods else "prcc"

    @cached_property
    def _indices(self) -> dict[tuple[str, str, str], dict[str, IndexRow]]:
        grouped: dict[tuple[str, str, str], dict[str, IndexRow]] = {}
        for row in records(self.tables["indices"], IndexRow):
            if found := _RESCALED.fullmatch(row.outcome):
                row = row._replace(outcome=found[2], method=f"{row.method}_{found[1]}")
            if row.parameter == CHANCE and row.method == "sobol_total" and row.ci_low > 0.5 and math.isnan(row.rank):
                row = row._replace(rank=1)  # however wide its interval, it outweighs all the parameters together
            grouped.setdefault((row.scenario, row.outcome, row.method), {})[row.parameter] = row
        for (scenario, outcome, method), rows in list(grouped.items()):
            groups = grouped.get((scenario, outcome, _OF_GROUPS.get(method, "")), {})
            if arrays := {name: row for name, row in groups.items() if self.elements(name)}:
                plain = {name: row for name, row in rows.items() if split_element(name)[0] not in arrays}
                grouped[scenario, outcome, whole(method)] = _ranked_together({**arrays, **plain}, whole(method))
        return grouped

    @cached_property
    def _rank_counts(self) -> Counter[tuple[str, str, str, float]]:
        groups = self._indices.items()
        return Counter((*key, row.rank) for key, rows in groups for row in rows.values() if not math.isnan(row.rank))

    def indices(self, outcome: str, method: str, scenario: str = BASELINE) -> dict[str, IndexRow]:
        """Return an outcome's indices, by parameter."""
        found = self._indices.get((scenario, outcome, method))
        return found or self._indices.get((scenario, outcome, method.removesuffix(_WHOLE)), {})

    def rescaled_methods(self, outcome: str) -> list[str]:
        """Return the method that gives a heavy-tailed outcome's settled indices, if it has one."""
        return [method for method in RESCALED_METHODS if self.indices(outcome, method)]

    def ranked(self, outcome: str, method: str, scenario: str = BASELINE) -> list[IndexRow]:
        """Return the rows that have a rank, best first, and within a tie the larger first."""
        rows = (row for row in self.indices(outcome, method, scenario).values() if not math.isnan(row.rank))
        return sorted(rows, key=lambda row: (row.rank, -float(f"{abs(row.estimate):.9g}")))

    def leaders(self, outcome: str, method: str, scenario: str = BASELINE, *, levers: bool = False) -> list[IndexRow]:
        """Return the rows that rank first, of all or of the levers; none if one too noisy to rank may be as large."""
        rows = [r for r in self.indices(outcome, method, scenario).values() if not levers or self.is_lever(r.parameter)]
        best = min((row.rank for row in rows if not math.isnan(row.rank)), default=None)
        first = [row for row in rows if row.rank == best]
        floor = min((min(abs(row.ci_low), abs(row.ci_high)) for row in first), default=math.nan)
        noisy = (row for row in rows if math.isnan(row.rank) and row.has_effect)
        return [] if any(max(abs(r.estimate), abs(r.ci_low), abs(r.ci_high)) >= floor for r in noisy) else first

    def ranking_method(
        self, outcome: str, scenario: str = BASELINE, among: Sequence[str] = RANKING_METHODS
    ) -> str | None:
        """Return the most informative method that ranks any parameter."""
        return next((method for method in _by_preference(among) if self.ranked(outcome, method, scenario)), None)

    def rank_label(self, row: IndexRow) -> str:
        """Return a row's rank as text, with `=` before a shared one."""
        if math.isnan(row.rank):
            return ""
        shared = self._rank_counts[row.scenario, row.outcome, row.method, row.rank] > 1
        return f"{'=' if shared else ''}{int(row.rank)}"

    def parameters_in(self, outcome: str, methods: Sequence[str], scenario: str = BASELINE) -> list[str]:
        """Return the parameters with an effect on the outcome by any of `methods`, the most important first."""
        found: dict[str, None] = {}
        for method in _by_preference(methods):
            rows = self.indices(outcome, method, scenario).values()
            by_size = sorted((row for row in rows if row.has_effect), key=lambda row: -abs(row.estimate))
            found |= dict.fromkeys(row.parameter for row in self.ranked(outcome, method, scenario) + by_size)
        return list(found)

    def without_effect(self, outcome: str, methods: Sequence[str]) -> list[str]:
        rows = [row for method in methods for row in self.indices(outcome, method).values()]
        effective = set(self.parameters_in(outcome, methods))
        return [name for name in dict.fromkeys(r.parameter for r in rows if r.has_no_effect) if name not in effective]

    def why_no_indices(self, outcome: str, method: str, scenario: str = BASELINE) -> str:
        """Return the reason that the outcome has no indices; "" if it has some."""
        rows = self.indices(outcome, method, scenario).values()
        if any(row.has_effect for row in rows):
            return ""
        if reason := next((row.note for row in rows if math.isnan(row.estimate) and row.note), ""):
            return reason
        if rows:
            return "no parameter affects it" if method == "elasticity" else "no varying parameter affects it"
        return "this method was not run" if self.varying else "no parameter varies"
