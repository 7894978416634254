"""Sentences on the model itself."""

from collections.abc import Iterator

from tbua.report.study_view import StudyView
from tbua.report.text.symbols import R0, counted, sentence
from tbua.report.view import BASELINE, ModelView


def cautions(view: ModelView) -> Iterator[str]:
    description = view.description
    if description.infected and not view.has_r0:
        yield sentence(description.r0_note or f"{R0} has no value")
    if description.warnings:
        yield f"The model's checks gave {counted(len(description.warnings), 'warning')}, listed with its equations."


def methods(study: StudyView) -> Iterator[str]:
    if chosen := study.having(lambda view: view.has_r0 and BASELINE not in view.description.periodic_scenarios):
        yield (
            f"The basic reproduction number {R0} was derived from the equations, as the spectral radius of the "
            f"next-generation matrix at the disease-free state{study.scope(chosen)}."
        )
    if chosen := study.having(lambda view: view.description.periodic_scenarios):
        yield (
            f"Where infection follows a cycle, {R0} was that of a periodic environment (Bacaër 2007), found from the "
            f"monodromy matrix of the infected compartments along the disease-free cycle{study.scope(chosen)}."
        )
    if chosen := study.having(lambda view: len(view.reproduction_numbers) > 1):
        yield f"As {R0} can change over time, it is given {study.each(chosen, _moments)}; the later one judges control."
    if chosen := study.having(lambda view: view.description.compartments):
        yield f"The equations were solved with adaptive step sizes over {study.each(chosen, _horizon)}."


def _moments(view: ModelView) -> str:
    return " and ".join(view.outcome_label(name).removeprefix(f"{R0} ") for name in view.reproduction_numbers)


def _horizon(view: ModelView) -> str:
    description = view.description
    text = view.time_span(description.duration)
    if description.start:
        text += f" from {view.moment(description.start)}"
    if description.steady_run_in:
        return f"{text} after a run-in to each draw's steady state"
    return f"{text} after a run-in of {view.time_span(description.run_in)}" if description.run_in else text
