"""The papers' models are written as equations, and get their jumps from them."""

import numpy as np
import pytest

from tbua.symbolic.transitions import check_countable, transitions

# Counted from each model's equations: the arrows between compartments, and the compartments that births enter.
MOVES_AND_BIRTHS = {
    "adedayo2021": (8, 1),
    "andam2013": (3, 1),
    "andrawus2020": (7, 1),
    "gilbert2019": (6, 1),
    "gilbert2019_frequency": (6, 1),
    "kitaro2024": (9, 1),
    "madaki": (7, 2),
}


@pytest.mark.parametrize("name", MOVES_AND_BIRTHS)
def test_the_jumps_add_up_to_the_equations_and_keep_people_who_move(shipped, name):
    model = shipped(name)
    check_countable(model)
    jumps, states = transitions(model), np.random.default_rng(1).uniform(10, 1000, len(model.compartments))
    point = model.nominal | dict(zip(model.compartments, states, strict=True))
    rates = np.array(model.evaluate([x.rate for x in jumps], point), dtype=float)
    steps = np.array([[x.changes.get(own, 0) for own in model.compartments] for x in jumps])
    assert (rates >= 0).all()
    assert rates @ steps == pytest.approx(np.array(model.evaluate(model.rates.values(), point), dtype=float))
    arrows = np.unique(steps, axis=0).sum(axis=1)
    assert ((arrows == 0).sum(), (arrows == 1).sum()) == MOVES_AND_BIRTHS[name]
