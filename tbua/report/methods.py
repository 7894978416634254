"""The methods paragraph. Each sentence is there only if the results show that the work was done."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from tbua.report.text.numbers import exact
from tbua.report.text.symbols import R0, listed
from tbua.report.view import BASELINE, ModelView
from tbua.results import notes

_FURTHER = {
    "sobol_second": "second-order Sobol indices",
    "sobol_group_total": "Sobol indices of groups of parameters",
    "morris_mu_star": "Morris's elementary effects",
    "efast_total": "eFAST indices",
    "delta": "Borgonovo's delta",
    "pawn": "PAWN indices",
}


class _Study:
    """Phrases that hold for the whole study, or name the models for which they hold."""

    def __init__(self, views: Sequence[ModelView]) -> None:
        self.views = views

    def having(self, test: Callable[[ModelView], object]) -> list[ModelView]:
        return [view for view in self.views if test(view)]

    def with_table(self, table: str) -> list[ModelView]:
        return self.having(lambda view: len(view.tables[table]))

    def with_method(self, method: str) -> list[ModelView]:
        return self.having(lambda view: view.rows("indices", method=method)["estimate"].notna().any())

    def scope(self, chosen: Sequence[ModelView]) -> str:
        if len(chosen) == len(self.views):
            return ""
        others = [view.name for view in self.views if view not in chosen]
        if len(others) < len(chosen):
            return f" (except for {listed(others, len(others))})"
        return f" (for {listed((view.name for view in chosen), len(chosen))})"

    def each(self, chosen: Sequence[ModelView], phrase: Callable[[ModelView], str]) -> str:
        """As in "50 years", or "50 years (a and b) or 15 years (c)"."""
        models: dict[str, list[str]] = {}
        for view in chosen:
            models.setdefault(phrase(view), []).append(view.name)
        if len(models) == 1:
            return next(iter(models)) + self.scope(chosen)
        return " or ".join(f"{text} ({listed(names, len(names))})" for text, names in models.items())


def methods_paragraph(views: Sequence[ModelView], provenance: Mapping[str, Any]) -> str:
    study, version = _Study(views), provenance.get("packages", {}).get("tbua", "")
    opening = f"The analysis was made with tbua{f' {version}' if version else ''}."
    return " ".join([opening, *_simulation(study), *_sensitivity(study), *_interventions(study), *_theory(study)])


def _time(view: ModelView, span: float) -> str:
    unit = view.description.time_unit or "time unit"
    return f"{exact(span)} {unit}{'s' * (span != 1 and len(unit) > 2 and not unit.endswith('s'))}"


def _horizon(view: ModelView) -> str:
    run_in = view.description.run_in
    return _time(view, view.description.duration) + f" after a run-in of {_time(view, run_in)}" * bool(run_in)


def _simulation(study: _Study) -> Iterator[str]:
    if chosen := study.having(lambda view: view.has_r0):
        yield (
            f"The basic reproduction number {R0} was derived from the equations, as the spectral radius of the "
            f"next-generation matrix at the disease-free state{study.scope(chosen)}."
        )
    if chosen := study.having(lambda view: view.description.compartments):
        yield f"The equations were solved with adaptive step sizes over {study.each(chosen, _horizon)}."
    if chosen := study.having(lambda view: view.varying):
        sample = study.each(chosen, lambda view: f"{len(view.draws):,} draws with seed {view.description.seed}")
        yield (
            f"Uncertain parameters were drawn independently from their distributions by Latin hypercube sampling: "
            f"{sample}. Outcomes are given as medians with 95% ranges (2.5th to 97.5th percentiles)."
        )


def _rows_used(method: str, noun: str) -> Callable[[ModelView], str]:
    return lambda view: f"{int(view.rows('indices', scenario=BASELINE, method=method)['n'].max()):,} {noun}"


def _sensitivity(study: _Study) -> Iterator[str]:
    if chosen := study.with_method("elasticity"):
        yield f"Normalized forward sensitivity indices were computed at the nominal values{study.scope(chosen)}."
    if chosen := study.with_method("prcc"):
        yield (
            "Partial rank correlation coefficients (PRCC) were computed from "
            f"{study.each(chosen, _rows_used('prcc', 'draws'))}, with 95% intervals from a grouped jackknife "
            "on Fisher's scale."
        )
    if chosen := study.with_method("sobol_total"):
        yield (
            "First-order (Saltelli et al. 2010) and total (Janon et al. 2014) Sobol indices were estimated from "
            f"{study.each(chosen, _rows_used('sobol_total', 'base rows'))}, using scrambled Sobol sequences, with "
            "95% intervals from a jackknife over the independent scrambles."
        )
    further = [name + study.scope(chosen) for method, name in _FURTHER.items() if (chosen := study.with_method(method))]
    if further:
        yield f"We also computed {listed(further)}."
    if study.having(lambda view: view.tables["indices"].dropna(subset="rank")["ci_high"].notna().any()):
        yield "Parameters whose intervals overlap share a rank, and one whose interval includes 0 has none."
    if study.having(lambda view: view.tables["indices"]["note"].str.contains(notes.DROPPED, regex=False).any()):
        yield "Rows with failed runs were dropped where they made up 1% or less; above that, no index was estimated."


def _interventions(study: _Study) -> Iterator[str]:
    if chosen := study.with_table("comparisons"):
        yield f"Each scenario was run on the baseline's draws, so that its changes are paired{study.scope(chosen)}."
    if chosen := study.having(lambda view: view.has_r0 and len(view.tables["thresholds"])):
        yield (
            f"The probability of control is the share of draws with {R0} < 1; a lever's thresholds were found by root "
            f"finding on that share, while the other parameters kept their uncertainty{study.scope(chosen)}."
        )


def _theory(study: _Study) -> Iterator[str]:
    if chosen := study.with_table("eigenvalues"):
        yield f"The local stability of the equilibria was judged from the Jacobian's eigenvalues{study.scope(chosen)}."
    if chosen := study.with_table("audit"):
        yield f"Published claims were recomputed and judged at their printed precision{study.scope(chosen)}."
