"""The methods paragraph's sentences on sensitivity. Each is there only if the results show that the work was done."""

from collections.abc import Callable, Iterator

from tbua.report.rows import distinct
from tbua.report.study_view import StudyView
from tbua.report.text.symbols import listed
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


def _rows_used(method: str, noun: str) -> Callable[[ModelView], str]:
    return lambda view: f"{int(view.rows('indices', scenario=BASELINE, method=method)['n'].max()):,} {noun}"


def _ranks_arrays(view: ModelView) -> bool:
    return bool(view.tables["indices"]["parameter"].isin(view.description.arrays).any())


def methods(study: StudyView) -> Iterator[str]:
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
    if chosen := study.having(_ranks_arrays):
        yield f"The elements of each stratified parameter were also treated as one group{study.scope(chosen)}."
    further = [name + study.scope(chosen) for method, name in _FURTHER.items() if (chosen := study.with_method(method))]
    if further:
        yield f"We also computed {listed(further)}."
    if study.having(lambda view: view.tables["indices"].dropna(subset="rank")["ci_high"].notna().any()):
        yield "Parameters whose intervals overlap share a rank, and one whose interval includes 0 has none."
    if study.having(lambda view: any(map(notes.DROPPED.is_in, distinct(view.tables["indices"]["codes"])))):
        yield "Rows with failed runs were dropped where they made up 1% or less; above that, no index was estimated."
