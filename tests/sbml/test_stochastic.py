"""Imported reactions as a jump process: the kinds of model in the SBML Test Suite's stochastic cases.

The models and their closed forms are our own.
"""

import numpy as np
import pandas as pd
import pytest

import tbua
from tbua.sbml.importing.translation import imported
from tests.sbml.test_import import event, parameters, reaction, rule, species

RUNS, TIMES = 4000, np.array([1.0, 3, 4, 8])
CELL = '<compartment id="cell" size="2" constant="true"/>'
X = species("X", 40, amounts=True)
DEATH = reaction("death", {"X": 1}, {}, "mu*X")
ITEMS = '<unitDefinition id="substance"><listOfUnits><unit kind="item"/></listOfUnits></unitDefinition>'


@pytest.fixture
def run(sbml, write):
    def run(show="X", runs=RUNS, **lists):
        given = {"Compartments": CELL, "Species": X, "Parameters": parameters(mu=0.2, k=3), "Reactions": DEATH} | lists
        model = tbua.load_model(write("imported.yaml", imported(sbml(**given)).text))
        found = tbua.simulate(model, pd.DataFrame(index=range(runs)), times=TIMES, show={"n": show}, stochastic=True)
        assert set(found.status) == {"ok"}
        return found.n.to_numpy().reshape(runs, -1)

    return run


def assert_moments(counts, mean, variance):
    assert (counts == counts.round()).all()
    for values, exact in ((counts, mean), ((counts - mean) ** 2, variance)):
        assert (abs(values.mean(axis=0) - exact) <= 4 * values.std(axis=0) / len(counts) ** 0.5).all()


def survivors(count, mu, times=TIMES):
    stays = np.exp(-mu * times)
    return count * stays, count * stays * (1 - stays)


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 5, 100])
def test_batches_from_a_boundary_species_at_a_local_rate(run, size):
    local = '<listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters>'
    arrival = reaction("arrival", {"source": 1}, {"X": size}, "k*source*cell", local)
    death = reaction("death", {"X": 1}, {"sink": 1}, "mu*X")
    ends = species("source", 3, amounts=True, boundary=True) + species("sink", 0, amounts=True, boundary=True)
    counts = run("X + sink + source - 3", Species=X + ends, Reactions=arrival + death)
    once, twice = (3 * (1 - np.exp(-0.2 * n * TIMES)) / (0.2 * n) for n in (1, 2))
    mean, variance = survivors(40, 0.2)
    assert_moments(counts, mean + size * once, variance + size * once + size * (size - 1) * twice)


@pytest.mark.slow
def test_items_in_a_compartment_of_another_size_react_at_their_concentration(run):
    counts = run("X*cell", attributes='substanceUnits="item"', Species=species("X", 40))
    assert_moments(counts, *survivors(40, 0.1))


def test_items_in_level_2(sbml):
    given = '<species id="X" compartment="cell" initialConcentration="20"/>'
    death = DEATH.replace(' constant="true"', "")
    lists = {"Compartments": CELL, "Species": given, "Parameters": parameters(mu=1), "Reactions": death}
    model = imported(sbml(level=2, UnitDefinitions=ITEMS, **lists)).model
    assert (model.compartments, model.continuous) == (("X_amount",), ())


@pytest.mark.slow
def test_an_assignment_rule_and_a_reset_at_a_time(run):
    doubled = {"Species": X + species("y", 0, amounts=True), "Rules": rule("assignment", "y", "2*X")}
    counts = run("y/2", Events=event("time >= 3", X="25"), **doubled)
    assert_moments(counts, *survivors(np.where(TIMES < 3, 40, 25), 0.2, np.where(TIMES < 3, TIMES, TIMES - 3)))


@pytest.mark.slow
def test_a_large_population_that_copies_itself(run):
    birth = reaction("birth", {"X": 1}, {"X": 2}, "0.15*X")
    counts, g = run(Species=species("X", 50_000, amounts=True), Reactions=birth + DEATH), np.exp(-0.05 * TIMES)
    assert_moments(counts, 50_000 * g, 50_000 * g * (1 - g) * 7)


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        ({"Species": species("X", 40)}, "X cannot be counted"),
        ({"Reactions": reaction("death", {"X": 0.5}, {}, "mu*X")}, "X cannot be counted"),
        ({"Rules": rule("rate", "k", "1")}, "k cannot be counted"),
        ({"Events": event("X < 30", X="40")}, "Its trigger reads X"),
    ],
    ids=["moles in a volume", "half a molecule", "a rate rule", "an event on a count"],
)
def test_what_cannot_run_exactly_is_refused_by_name(run, refused, lists, message):
    assert message in refused(lambda: run(runs=1, **lists))
