"""A model's R0: by algebra where the model is small, and as numbers where it is not."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from tbua.collection import collection_paused
from tbua.equilibria.r0.absent import OPEN_STATE, PERIODIC, NoReproduction
from tbua.equilibria.r0.algebraic.reproduction import derive
from tbua.equilibria.r0.base import OpenStateError, Reproduction
from tbua.equilibria.r0.moments import is_periodic
from tbua.equilibria.r0.numerical.reproduction import NumericalReproduction
from tbua.model.model import Model
from tbua.symbolic.algebra.graphs import upstream
from tbua.symbolic.sizing import sized_for_r0
from tbua.symbolic.structure import reads_graph, starting_total
from tbua.symbolic.tables import with_tables_held
from tbua.symbolic.time_in_algebra import reads_bare_time

__all__ = ["Reproduction", "reproduction"]

_MOST_STRATIFIED = 24  # compartments; with more, a stratified model has no formula that anybody would read


def reproduction(model: Model) -> Reproduction | None:
    """Return a model's R0; None if it has no `infected`. Raises TbuaError if the model needs `disease_free`."""
    return _derived(sized_for_r0(model)) if model.infected else None


@lru_cache(maxsize=128)
def _derived(model: Model) -> Reproduction:
    if is_periodic(model):
        return NoReproduction(model, PERIODIC)
    try:
        return _by_algebra_or_numbers(model)
    except OpenStateError:
        # Such a file was valid in earlier releases, in which t left it without R0.
        if not reads_bare_time(model, upstream(reads_graph(model), model.infected)):
            raise
        return NoReproduction(model, OPEN_STATE)


def _by_algebra_or_numbers(model: Model) -> Reproduction:
    held = None if model.sets and len(model.compartments) > _MOST_STRATIFIED else with_tables_held(model)
    if held is None:
        return _numerical(model)
    try:
        return derive(model, held)
    except OpenStateError:
        # Declared births can settle what the equations alone leave open.
        if model.flows:
            with suppress(OpenStateError):
                return _with_births(model, held)
        if model.sets:
            _numerical(model)  # its message names whole arrays
        raise


def _numerical(model: Model) -> Reproduction:
    with collection_paused():
        return NumericalReproduction(model)


def _with_births(model: Model, held: Model) -> Reproduction:
    numerical = _numerical(model)
    if len(numerical.renewing) != 1:
        return numerical
    given = {numerical.renewing[0]: starting_total(held, numerical.renewing)}
    algebraic = derive(model, replace(held, disease_free={**held.disease_free, **given}))
    algebraic.renewing = numerical.renewing
    return algebraic
