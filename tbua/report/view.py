"""One model's results, as the figures, tables and sentences ask for them. Labels come back as marked text."""

import math
import re
from collections import namedtuple
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import pandas as pd

from tbua.report.text.symbols import LEVER_SIGN, R0, capitalized, parts, symbol
from tbua.results import notes
from tbua.results.model_results import ModelResults

BASELINE = "baseline"

METHOD_NAMES = {
    "elasticity": "forward index",
    "prcc": "PRCC",
    "sobol_first": "first-order Sobol index",
    "sobol_total": "total Sobol index",
    "sobol_second": "second-order Sobol index",
    "sobol_group_first": "first-order Sobol index of groups",
    "sobol_group_total": "total Sobol index of groups",
    "morris_mu_star": "Morris μ*",
    "morris_sigma": "Morris σ",
    "efast_first": "first-order eFAST index",
    "efast_total": "total eFAST index",
    "delta": "Borgonovo δ",
    "pawn": "PAWN index",
}
# The methods that can say what drives an outcome, the most telling first.
_RANKING = ("sobol_total", "efast_total", "prcc", "delta", "pawn", "morris_mu_star", "elasticity")
_COMMON_WORD = re.compile(
    r"(Peak|Time|Final|Cumulative|Total|Case|Death|Infection|Incidence|Prevalence|Cost|Attack|Hospital[a-z]*)s?\b"
    r"|New [a-z]|[A-Z][a-z]+ of the "
)


def method_title(method: str) -> str:
    return capitalized(METHOD_NAMES[method])


def records(table: pd.DataFrame) -> list[Any]:
    """The rows, with their cells as attributes."""
    return list(map(_row_type(tuple(table.columns))._make, table.to_numpy(dtype=object).tolist()))


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    """`itertuples` makes this class anew on each call, which takes longer than reading a small table."""
    return namedtuple("Row", columns, rename=True)


def distinct(column: pd.Series) -> list[str]:
    """In order of appearance, without blanks."""
    return [value for value in dict.fromkeys(column) if value]


def change_in(outcome: str) -> str:
    """The name under which the indices of a scenario's paired change are stored."""
    return f"change({outcome})"


class ModelView:
    def __init__(self, results: ModelResults) -> None:
        self.description = results.description
        self.draws = results.draws
        self.tables = results.tables
        self.name = results.description.name
        self.title = results.description.title or self.name

    def rows(self, table: str, **wanted: object) -> pd.DataFrame:
        found = self.tables[table]
        for column, value in wanted.items():
            found = found[found[column] == value]
        return found

    def row(self, table: str, **wanted: object) -> Any:
        """The first row that matches, or None."""
        return next(iter(records(self.rows(table, **wanted))), None)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return {row.parameter: row for row in records(self.tables["parameters"])}

    @cached_property
    def varying(self) -> list[str]:
        return [name for name in self.parameters if name in self.draws.columns]

    def is_lever(self, name: str) -> bool:
        return name in self.parameters and bool(self.parameters[name].lever)

    def role(self, name: str) -> str:
        if name not in self.parameters:
            roles = {self.role(member) for member in self.pair(name)} or {"group"}
            return roles.pop() if len(roles) == 1 else "mixed"
        return "lever" if self.is_lever(name) else "uncertainty" if name in self.varying else "fixed"

    def signed_symbol(self, name: str) -> str:
        """A parameter, a pair `a:b` or a group, with the sign of each lever."""
        if name not in self.parameters:
            return " × ".join(map(self.signed_symbol, name.split(":"))) if self.pair(name) else name
        return symbol(name) + f" {LEVER_SIGN}" * self.is_lever(name)

    def pair(self, name: str) -> list[str]:
        members = name.split(":")
        return members if len(members) == 2 and set(members) <= set(self.parameters) else []

    def parameter_label(self, name: str, *, unit: bool = False) -> str:
        row = self.parameters.get(name)
        label = f"{row.label}, {symbol(name)}" if row and row.label else symbol(name)
        return _with_unit(label, row.unit if unit and row else "")

    def parameter_phrase(self, name: str) -> str:
        """The symbol inside a sentence, with its meaning."""
        label = self.parameters[name].label
        return symbol(name) + f" ({label})" * bool(label)

    def outcome_label(self, name: str, *, unit: bool = False) -> str:
        info = self.description.outcomes.get(name)
        label = info.label if info and info.label and name != "R0" else self.quantity_label(name)
        return _with_unit(label, self.outcome_unit(name) if unit else "")

    def outcome_phrase(self, name: str) -> str:
        """The label inside a sentence. Only a word that is surely no name loses its capital."""
        label = self.outcome_label(name)
        return label[0].lower() + label[1:] if _COMMON_WORD.match(label) else label

    def outcome_unit(self, name: str) -> str:
        info = self.description.outcomes.get(name)
        if info is None:
            return ""
        return info.unit or (self.description.time_unit if info.kind == "peak_time" else "")

    def quantity_label(self, name: str) -> str:
        """`peak_R_ES` reads as the word "peak" and the symbol of the compartment `R_ES`."""
        if name == "R0" or parts(name):
            return R0 if name == "R0" else symbol(name)
        known = sorted({*self.description.compartments, *self.parameters, "R0"}, key=lambda known: (-len(known), known))
        pieces = re.split(f"(?<![^\\W_])({'|'.join(map(re.escape, known))})(?![^\\W_])", name)
        spaced = name.isidentifier()
        words = [piece.replace("_", " ") if spaced else piece for piece in pieces]
        return "".join(symbol(pieces[i]) if i % 2 else word for i, word in enumerate(words))

    def quantity_title(self, name: str, *, unit: bool = False) -> str:
        """To stand alone, where a bare I would look like a stroke."""
        label = "Compartment " * (name in self.description.compartments) + self.quantity_label(name)
        return _with_unit(label, self.description.units.get(name, "") if unit else "")

    @property
    def time_label(self) -> str:
        return _with_unit("Time", self.description.time_unit)

    @cached_property
    def outcomes(self) -> list[str]:
        """Without an R0 that does not apply."""
        return [name for name in distinct(self.tables["outcomes"]["outcome"]) if name != "R0" or self.has_r0]

    def higher_is_better(self, outcome: str) -> bool:
        return outcome in self.description.outcomes and self.description.outcomes[outcome].higher_is_better

    def benefit_and_harm(self, row: Any) -> tuple[float, float]:
        """For a row of `comparisons`, the shares of the draws that are better, and worse, than the baseline."""
        return (row.p_higher, row.p_lower) if self.higher_is_better(row.outcome) else (row.p_lower, row.p_higher)

    def kind(self, outcome: str) -> str:
        return self.description.outcomes[outcome].kind if outcome in self.description.outcomes else ""

    @cached_property
    def has_r0(self) -> bool:
        row = self.row("outcomes", scenario=BASELINE, outcome="R0")
        return row is not None and (pd.notna(row.nominal) or pd.notna(row.median))

    @cached_property
    def burden(self) -> str | None:
        """The outcome that stands beside R0: the first that varies, cumulative ones before final ones and peaks."""
        preference = {"cumulative": 0, "final": 1, "peak": 2, "value": 3}
        others = [name for name in self.outcomes if name != "R0"]
        return min(others, key=lambda o: (not self.ranking_method(o), preference.get(self.kind(o), 4)), default=None)

    @cached_property
    def featured(self) -> list[str]:
        """The outcomes that get figures of their own."""
        return ["R0"] * self.has_r0 + ([self.burden] if self.burden else [])

    @cached_property
    def methods(self) -> list[str]:
        present = set(self.tables["indices"]["method"])
        return [method for method in METHOD_NAMES if method in present]

    @cached_property
    def _indices(self) -> dict[tuple[str, str, str], dict[str, Any]]:
        grouped: dict[tuple[str, str, str], dict[str, Any]] = {}
        for row in records(self.tables["indices"]):
            grouped.setdefault((row.scenario, row.outcome, row.method), {})[row.parameter] = row
        return grouped

    def indices(self, outcome: str, method: str, scenario: str = BASELINE) -> dict[str, Any]:
        """Parameter -> its row of the table of indices."""
        return self._indices.get((scenario, outcome, method), {})

    def ranked(self, outcome: str, method: str, scenario: str = BASELINE) -> list[Any]:
        """The rows that have a rank, best first. The larger of a tie come first, in case a figure shows only some."""
        rows = (row for row in self.indices(outcome, method, scenario).values() if pd.notna(row.rank))
        return sorted(rows, key=lambda row: (row.rank, -float(f"{abs(row.estimate):.9g}")))

    def leaders(self, outcome: str, method: str, scenario: str = BASELINE, *, levers: bool = False) -> list[Any]:
        """Those that rank first, of all or of the levers. None, if one that is too noisy to rank may be as large."""
        rows = [r for r in self.indices(outcome, method, scenario).values() if not levers or self.is_lever(r.parameter)]
        best = min((row.rank for row in rows if pd.notna(row.rank)), default=None)
        first = [row for row in rows if row.rank == best]
        floor = min((min(abs(row.ci_low), abs(row.ci_high)) for row in first), default=math.nan)
        noisy = (row for row in rows if has_effect(row) and pd.isna(row.rank))
        return [] if any(max(abs(r.estimate), abs(r.ci_low), abs(r.ci_high)) >= floor for r in noisy) else first

    def ranking_method(self, outcome: str, scenario: str = BASELINE, among: Sequence[str] = _RANKING) -> str | None:
        return next((method for method in _most_telling(among) if self.ranked(outcome, method, scenario)), None)

    def rank_label(self, row: Any) -> str:
        """`=1` for a shared rank."""
        if pd.isna(row.rank):
            return ""
        peers = self.indices(row.outcome, row.method, row.scenario).values()
        return "=" * (sum(peer.rank == row.rank for peer in peers) > 1) + str(int(row.rank))

    def parameters_in(self, outcome: str, methods: Sequence[str], scenario: str = BASELINE) -> list[str]:
        """Those with an effect on the outcome by any of `methods`, the most important first."""
        found: dict[str, None] = {}
        for method in _most_telling(methods):
            rows = self.indices(outcome, method, scenario).values()
            unranked = sorted((row for row in rows if has_effect(row)), key=lambda row: -abs(row.estimate))
            found |= dict.fromkeys(row.parameter for row in self.ranked(outcome, method, scenario) + unranked)
        return list(found)

    def without_effect(self, outcome: str, methods: Sequence[str]) -> list[str]:
        rows = [row for method in methods for row in self.indices(outcome, method).values()]
        effective = set(self.parameters_in(outcome, methods))
        proven = (row.parameter for row in rows if notes.ABSENT in row.note or notes.NO_EFFECT in row.note)
        return [name for name in dict.fromkeys(proven) if name not in effective]

    def why_no_indices(self, outcome: str, method: str, scenario: str = BASELINE) -> str:
        """Empty if there are some."""
        rows = self.indices(outcome, method, scenario).values()
        if any(has_effect(row) for row in rows):
            return ""
        if reason := next((row.note for row in rows if pd.isna(row.estimate) and row.note), ""):
            return reason
        if rows:
            return "no parameter affects it" if method == "elasticity" else "no varying parameter affects it"
        return "this method was not run" if self.varying else "no parameter varies"

    @cached_property
    def printed_indices(self) -> dict[str, Any]:
        """Parameter -> the audit's row on the forward index of R0 that the source prints."""
        return {row.index_of: row for row in reversed(records(self.tables["audit"])) if row.index_of}

    def printed_value(self, parameter: str) -> float:
        try:
            return float(self.printed_indices[parameter].printed.replace("−", "-"))
        except (KeyError, ValueError):
            return math.nan

    @cached_property
    def bifurcation(self) -> str:
        """Where an endemic state can last while R0 < 1, "backward" or "hysteresis"; else empty."""
        row = self.row("properties", property="backward_bifurcation")
        if row and row.result in ("backward", "hysteresis"):
            return row.result
        return "hysteresis" if len(self.persists_below_threshold()) else ""

    def persists_below_threshold(self, parameter: str | None = None) -> pd.DataFrame:
        """The stable endemic states of the bifurcation diagrams at which R0 is under 1."""
        rows = self.rows("bifurcation", parameter=parameter) if parameter else self.tables["bifurcation"]
        return rows[(rows["R0"] < 1 - 1e-6) & (rows["infected"] > 0) & rows["stable"].eq(True)]


def _most_telling(methods: Sequence[str]) -> list[str]:
    return [m for m in _RANKING if m in methods] + [m for m in reversed(methods) if m not in _RANKING]


def has_effect(row: Any) -> bool:
    """False for a missing index, and for a parameter that the outcome does not depend on."""
    return pd.notna(row.estimate) and notes.ABSENT not in row.note and notes.NO_EFFECT not in row.note


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label
