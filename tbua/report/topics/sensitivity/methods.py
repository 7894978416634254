"""The methods paragraph's sentences on sensitivity. Each is there only if the results show that the work was done."""

from collections.abc import Callable, Iterator

from tbua.report.rows import distinct
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import listed
from tbua.report.view import ModelView
from tbua.results import notes
from tbua.results.reasons.dependence import BY_REGRESSION
from tbua.results.reasons.sensitivity import EMULATED

_FURTHER = {
    "sobol_second": "second-order Sobol indices",
    "sobol_group_total": "Sobol indices of groups of parameters",
    "morris_mu_star": "Morris's elementary effects",
    "efast_total": "eFAST indices",
    "delta": "Borgonovo's delta",
    "pawn": "PAWN indices",
}


def _sizes(view: ModelView, method: str, *, emulated: bool = False) -> list[int]:
    """Return the numbers of rows behind the outcomes' indices, `emulated` or not, but for those from a regression."""
    by_outcome = (view.indices(outcome, method).values() for outcome in view.outcomes)
    rows = (row for rows in by_outcome for row in rows if row.has_effect and not BY_REGRESSION.is_in(row.codes))
    return sorted({int(row.n) for row in rows if row.n > 0 and EMULATED.is_in(row.codes) == emulated})


def _rows_used(method: str, noun: str, *, emulated: bool = False) -> Callable[[ModelView], str]:
    def phrase(view: ModelView) -> str:
        sizes = _sizes(view, method, emulated=emulated)
        if sizes[0] >= 0.9 * sizes[-1]:  # they differ only by failed runs
            return f"{sizes[-1]:,} {noun}"
        varies_by = "index" if method == "sobol_total" else "outcome"
        return f"{sizes[0]:,} to {sizes[-1]:,} {noun}, depending on the {varies_by}"

    return phrase


def _ranks_arrays(view: ModelView) -> bool:
    return bool(view.tables["indices"]["parameter"].isin(view.description.arrays).any())


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_method("elasticity"):
        yield f"Normalized forward sensitivity indices were computed at the nominal values{study.scope(chosen)}."
    if chosen := study.having(lambda view: "prcc" in view.methods and _sizes(view, "prcc")):
        yield (
            "Partial rank correlation coefficients (PRCC) were computed from "
            f"{study.each(chosen, _rows_used('prcc', 'draws'))}, with 95% intervals from a grouped jackknife "
            "on Fisher's scale."
        )
    if chosen := study.having(lambda view: _sizes(view, "own_effect")):
        yield (
            "PRCC does not isolate the effect of a dependent parameter, so each parameter's own effect was computed "
            "from the model, as its accumulated local effect (Apley and Zhu 2020) across its 95% range divided by the "
            f"outcome's 95% range, from {study.each(chosen, _rows_used('own_effect', 'draws for each parameter'))}."
        )
    if chosen := study.having(lambda view: _sizes(view, "sobol_total", emulated=True)):
        runs = study.each(chosen, _rows_used("sobol_total", "runs", emulated=True))
        yield (
            f"Sobol indices were those of an emulator, fitted to {runs}: a sparse "
            "polynomial or, with few runs, a Gaussian process on the same polynomials (Durrande et al. 2013), on the "
            "outcome's own scale or a Box-Cox one. Their 95% intervals are from a jackknife over the runs, widened by "
            "the emulator's error in runs that were left out."
        )
    if chosen := study.having(lambda view: _sizes(view, "sobol_total")):
        others = "Other first" if any(_sizes(view, "sobol_total", emulated=True) for view in chosen) else "First"
        yield (
            f"{others}-order (Saltelli et al. 2010) and total (Janon et al. 2014) Sobol indices were estimated from "
            f"{study.each(chosen, _rows_used('sobol_total', 'base rows'))}, using scrambled Sobol sequences, with "
            "95% intervals from a jackknife over the independent scrambles."
        )
    if chosen := study.having(lambda view: any(map(view.rescaled_methods, view.outcomes))):
        yield (
            "Where a few extreme draws owned an outcome's variance, parameters were ranked by the Sobol indices of "
            f"its logarithm or its rank{study.scope(chosen)}."
        )
    if chosen := study.having(_ranks_arrays):
        yield f"The elements of each stratified parameter were also treated as one group{study.scope(chosen)}."
    further = [name + study.scope(chosen) for method, name in _FURTHER.items() if (chosen := study.with_method(method))]
    if further:
        yield f"We also computed {listed(further)}."
    if study.having(lambda view: view.tables["indices"].dropna(subset="rank")["ci_high"].notna().any()):
        yield "Parameters whose intervals overlap share a rank, and one whose interval includes 0 has none."
    if study.having(lambda view: any(map(notes.DROPPED.is_in, distinct(view.tables["indices"]["codes"])))):
        yield "Rows with failed runs were dropped where they made up 1% or less; above that, no index was estimated."
