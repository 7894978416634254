"""The figures and tables of sensitivity indices."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import filterfalse

from tbua.report.rows import ClaimRow, IndexRow
from tbua.report.table import Cell, Table, columns
from tbua.report.text.numbers import MISSING, index
from tbua.report.text.symbols import LEVER_SIGN, listed, symbol
from tbua.report.topic import Plot
from tbua.report.topics.sensitivity.nesting import RankingLine, index_of, ranking
from tbua.report.view import METHOD_NAMES, ModelView, method_title
from tbua.report.view.indices import RESCALED_METHODS

MAIN_METHODS = ("elasticity", "prcc", "own_effect", "sobol_first", "sobol_total", "shapley")
JOINT_METHODS = ("sobol_second", "sobol_group_first", "sobol_group_total", "shapley_group")

_HEADINGS = {"sobol_first": symbol("S1"), "sobol_total": symbol("S_T")}
_RESCALED_HEADINGS = {method: f"{symbol('S_T')} of {method.split('_')[-1]}" for method in RESCALED_METHODS}
_MOST_PAIRS = 15
OWN_EFFECT_NOTE = (
    "An own effect is the outcome's change, as a share of its 95% range, as the parameter crosses its own 95% range "
    "with the others held. It exceeds 1 where partners undo it in the draws."
)


def further_methods(view: ModelView) -> list[str]:
    return [method for method in view.methods if method not in MAIN_METHODS + JOINT_METHODS]


def joint_methods(view: ModelView) -> list[str]:
    """Return the methods for pairs and for the study's own groups. Arrays are ranked with the parameters instead."""
    table = view.tables["indices"]
    used = set(table.loc[~table["parameter"].isin(view.description.arrays), "method"].unique())
    return [method for method in JOINT_METHODS if method in used]


def has_sampled_indices(view: ModelView) -> bool:
    return bool(view.varying and set(view.methods) - {"elasticity", *JOINT_METHODS})


def plots(view: ModelView) -> Iterator[Plot]:
    has_joint = bool(joint_methods(view))
    for outcome in view.outcomes:
        label, shown = view.outcome_label(outcome), outcome in view.illustrated
        caption = f"{label}: the forward index, beside the indices over the whole ranges."
        yield Plot("indices", "sensitivity.rankings.main_indices", caption, (outcome,), shown)
        if view.indices(outcome, view.signed_method) and outcome in view.draws:
            ranks = " and as the partial ranks that PRCC correlates" if view.signed_method == "prcc" else ""
            caption = f"{label} against each leading parameter, as drawn{ranks}."
            yield Plot(
                "scatter", "sensitivity.scatter.scatter", caption, (outcome,), shown and outcome in view.featured
            )
        if view.signed_method == "prcc" and view.indices(outcome, "prcc"):
            # Beside other methods, the figure of the indices has these bars too.
            is_alone = set(view.methods) <= {"elasticity", "prcc"}
            caption = f"{label}: each parameter's PRCC, with its p-value."
            yield Plot("prcc", "sensitivity.prcc.prcc_bars", caption, (outcome,), shown and is_alone)
        if further_methods(view):
            caption = f"{label}: the further methods."
            yield Plot("methods", "sensitivity.rankings.further_indices", caption, (outcome,), shown)
        if has_joint:
            caption = f"{label}: parameters taken together."
            yield Plot("interactions", "sensitivity.rankings.joint_indices", caption, (outcome,), shown)
    if has_sampled_indices(view):
        yield Plot("heatmap", "sensitivity.heatmaps.outcomes_heatmap", "Each parameter against each outcome.")
    if view.first_number and view.indices(view.first_number, "elasticity"):
        caption = (
            f"The normalized forward indices of {view.r0_label}: its percent change for a 1% rise in each parameter."
        )
        is_audited = view.has("audit")
        yield Plot("forward_indices", "sensitivity.rankings.forward_indices", caption, is_on_page=is_audited)
    if view.has("indices_over_time"):
        caption = "How the importance of the leading parameters changes over time."
        yield Plot("over_time", "sensitivity.index_curves.over_time", caption)
    if view.has("convergence") and (view.signed_method == "prcc" or view.tables["convergence"]["n"].nunique() > 2):
        caption = "The indices from nested parts of the sample, which is enough where they level off."
        yield Plot("convergence", "sensitivity.index_curves.convergence", caption)


def tables(view: ModelView) -> Iterator[Table]:
    groups = [method for method in joint_methods(view) if method != "sobol_second"]
    for outcome in filterfalse(view.restates_r0, view.outcomes):
        label = view.outcome_phrase(outcome)
        yield index_table(view, outcome)
        if further := further_methods(view):
            yield _indices(view, outcome, further, f"Sensitivity of {label}: further methods", {})
        if "sobol_second" in view.methods:
            pairs = _indices(view, outcome, ["sobol_second"], f"Sensitivity of {label} to pairs", {})
            if len(pairs.rows) > _MOST_PAIRS:
                pairs.remarks.append(f"The {_MOST_PAIRS} largest of {len(pairs.rows)} pairs.")
                del pairs.rows[_MOST_PAIRS:]
            yield pairs
        if groups:
            yield _indices(view, outcome, groups, f"Sensitivity of {label} to groups", {})


def index_table(view: ModelView, outcome: str) -> Table:
    """Return an outcome's table of the forward index, the printed one, PRCC and the Sobol indices."""
    methods = [*(method for method in MAIN_METHODS if method in view.methods), *view.rescaled_methods(outcome)]
    printed = view.printed_indices if outcome == view.first_number else {}
    table = _indices(view, outcome, methods, f"Sensitivity of {view.outcome_phrase(outcome)}", printed)
    table.key, table.folded = f"indices_{outcome}", outcome not in view.featured
    table.is_on_page = outcome in view.featured or not has_sampled_indices(view)  # else the heatmap shows it
    if "sobol_total" in methods:
        table.remarks.append(f"{listed(_HEADINGS.values())} are the first-order and total Sobol indices.")
    if "own_effect" in methods:
        table.remarks.append(OWN_EFFECT_NOTE)
    return table


def _indices(
    view: ModelView, outcome: str, methods: Sequence[str], title: str, printed: Mapping[str, ClaimRow]
) -> Table:
    ranker = view.ranking_method(outcome, among=methods)
    headings = [(_HEADINGS | _RESCALED_HEADINGS).get(method) or method_title(method) for method in methods]
    table = Table(title, columns(["Parameter"], [*headings[:1], "Printed", *headings[1:], "Rank"]), folded=True)
    lines = list(dict.fromkeys([*ranking(view, outcome, methods), *map(RankingLine, printed)]))
    for line in lines:
        name = line.name
        cells = [_index(table, index_of(view, outcome, method, line)) for method in methods]
        claim = Cell(printed[name].printed.replace("-", "−"), view.printed_value(name)) if name in printed else Cell()
        ranked = index_of(view, outcome, ranker or "", line)
        rank = Cell(view.rank_label(ranked), ranked.rank) if ranked else Cell()
        label = Cell(view.signed_symbol(name), tone="element") if line.is_nested else Cell(view.signed_label(name))
        table.add(label, *cells[:1], claim, *cells[1:], rank)
    if any(line.is_nested for line in lines):
        table.remarks.append("An array is ranked as a whole, and its elements follow it.")
    if any(cell.interval for row in table.rows for cell in row):
        table.remarks.append("Brackets hold 95% intervals.")
    if ranker:
        has_ties = any(row[-1].text.startswith("=") for row in table.rows)
        table.remarks.append(f"Ranks are by the {METHOD_NAMES[ranker]}{'; = marks a tie' * has_ties}.")
    if any(map(view.is_lever, view.parameters)):
        table.remarks.append(f"{LEVER_SIGN} marks a lever.")
    if printed:
        table.remarks.append("“Printed” is the source's forward index.")
    if absent := [name for name in view.without_effect(outcome, methods) if RankingLine(name) not in lines]:
        table.remarks.append(f"No effect: {listed(map(view.signed_symbol, absent), 30)}.")
    return table


def _index(table: Table, row: IndexRow | None) -> Cell:
    if row is None:
        return Cell(MISSING)
    text, interval = index(row.estimate, row.ci_low, row.ci_high, scaled=not row.method.startswith("morris"))
    return Cell(text, row.estimate, interval, (row.ci_low, row.ci_high), table.footnotes_for(row.note))
