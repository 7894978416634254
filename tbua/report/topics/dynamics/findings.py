"""Sentences on the equilibria."""

from collections.abc import Iterator

from tbua.report.study_view import StudyView
from tbua.report.text.numbers import number
from tbua.report.text.symbols import R0
from tbua.report.topic import Finding
from tbua.report.view import ModelView


def findings(view: ModelView) -> Iterator[Finding]:
    if not (view.has_r0 and view.bifurcation):
        return
    cause = "a backward bifurcation" if view.bifurcation == "backward" else "endemic states below the threshold"
    text = f"The model has {cause}, so {R0} < 1 is not enough to end the disease"
    states = view.persists_below_threshold().sort_values("R0")
    if len(states):
        text += (
            f": a stable endemic state exists down to {view.r0_label} = {number(states['R0'].iloc[0], 4, trim=True)}"
        )
    evidence = f"bifurcation_{states['parameter'].iloc[0]}" if len(states) else "properties"
    yield Finding(f"{text}.", evidence, leads=True)


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.with_table("eigenvalues"):
        yield f"The local stability of the equilibria was judged from the Jacobian's eigenvalues{study.scope(chosen)}."
