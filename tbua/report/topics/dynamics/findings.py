"""Sentences on the equilibria."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number, percent
from tbua.report.text.symbols import R0, listed, symbol
from tbua.report.topic import Finding
from tbua.report.view import ModelView
from tbua.results.typeset import split_element

_MOST_POINTS = 4
# For each property: the results that a method gave, and that method.
_METHODS = {
    "bifurcation_a": (
        ("positive", "negative"),
        f"The bifurcation at {R0} = 1 was classified as in Castillo-Chavez and Song (2004)",
    ),
    "global_stability_disease_free": (
        ("proved",),
        f"Global stability for {R0} < 1 was proved with the Lyapunov function of Shuai and van den Driessche (2013)",
    ),
    "global_stability_endemic": (
        ("proved",),
        "The endemic state's global stability was proved with a Lyapunov function of Volterra's type",
    ),
}


def findings(view: ModelView) -> Iterator[Finding]:
    yield from _below_the_threshold(view)
    yield from _backward_draws(view)
    yield from _oscillations(view)


def _below_the_threshold(view: ModelView) -> Iterator[Finding]:
    states = view.persists_below_threshold().sort_values("R0")
    if not (view.has_r0 and (view.bifurcation or len(states))):
        return
    evidence = f"bifurcation_{states['parameter'].iloc[0]}" if len(states) else "properties"
    if not view.bifurcation:
        why = " ".join(map(view.typeset_note, view.rows("properties", property="backward_bifurcation")["note"]))
        yield Finding(f"The disease persists even where {R0} < 1. {why}", evidence, leads=True)
        return
    cause = "a backward bifurcation" if view.bifurcation == "backward" else "endemic states below the threshold"
    positive = list(view.rows("properties", result="positive")["property"])
    strains = [name for row, labels in map(split_element, positive) if row == "bifurcation_a" for name in labels]
    if strains and "bifurcation_a" not in positive:
        cause += f" in the {'strains' if len(strains) > 1 else 'strain'} {listed(strains, _MOST_POINTS)}"
    text = f"The model has {cause}, so {R0} < 1 is not enough to end the disease"
    yield Finding(f"{text}{_lowest_state(view, states)}.", evidence, leads=True)


def _lowest_state(view: ModelView, states: pd.DataFrame) -> str:
    """Return a clause on the lowest R0 with a stable endemic state. Where the diagram ends there, it is no limit."""
    if not len(states):
        return ""
    lowest = states.iloc[0]
    rows = view.rows("bifurcation", parameter=lowest["parameter"])
    # The stable states reach to the fold or the Hopf point next to the last of them.
    ends = rows[(np.abs(rows.index - states.index[0]) == 1) & (rows["point"] != "")]
    values, r0 = rows["value"], number(min([lowest["R0"], *ends["R0"]]), 4, trim=True)
    if np.isclose([values.min(), values.max()], lowest["value"], rtol=1e-6, atol=0).any():
        return f": a stable endemic state still exists where the diagram ends, at {view.r0_label} = {r0}"
    return f": a stable endemic state exists down to {view.r0_label} = {r0}"


def _backward_draws(view: ModelView) -> Iterator[Finding]:
    for name, share in view.rows("properties", result="some")[["property", "value"]].to_numpy():
        strain = name.removeprefix("backward_draws")
        text = f"The bifurcation at {R0}{strain} = 1 is backward in {percent(share)} of the draws"
        yield Finding(f"{text}; in those, {R0} < 1 is not enough to end the disease.", "coefficients")


def _oscillations(view: ModelView) -> Iterator[Finding]:
    for name, rows in view.rows("properties", property="hopf").groupby("result", sort=False):
        values = listed((number(value, 4, trim=True) for value in rows["value"]), _MOST_POINTS)
        points = "Hopf points" if len(rows) > 1 else "a Hopf point"
        yield Finding(
            f"The model has {points} at {symbol(str(name))} = {values}, where oscillations arise.", "properties"
        )


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("eigenvalues"):
        yield f"Local stability was judged from the Jacobian's eigenvalues{study.scope(chosen)}."
    for name, (results, sentence) in _METHODS.items():
        if chosen := [x for x in study.views if x.rows("properties", property=name)["result"].isin(results).any()]:
            yield f"{sentence}{study.scope(chosen)}."
