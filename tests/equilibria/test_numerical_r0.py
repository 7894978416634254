"""The route for large models, against the algebra on small ones."""

import numpy as np
import pytest

from tbua.equilibria.r0.effective import effective_reproduction
from tbua.equilibria.r0.numerical.reproduction import NumericalReproduction
from tbua.equilibria.r0.reproduction import reproduction
from tbua.equilibria.states import equilibria
from tbua.errors import TbuaError

pytestmark = pytest.mark.slow


def scattered(model, count=12):
    random = np.random.default_rng(1)
    return {name: value * random.uniform(0.7, 1.2, count) for name, value in model.nominal.items()}


def test_textbook_models_agree_with_the_algebra(build, textbook_name):
    model = build(textbook_name)
    found, known, draws = NumericalReproduction(model), reproduction(model), scattered(model)
    np.testing.assert_allclose(found.values(draws), known.values(draws), rtol=1e-11)
    assert found.depends_on >= known.depends_on


def test_the_papers_indices_and_states(paper, reference, shipped):
    r0 = NumericalReproduction(shipped(paper))
    for scenario in reference["scenarios"].values():
        values = scenario["parameters"]
        assert r0.values(values) == pytest.approx(scenario["R0"], rel=1e-12, abs=0)
        assert r0.elasticities(values) == pytest.approx(scenario["R0_indices"], abs=1e-7)
        assert r0.disease_free(values) == pytest.approx(scenario["disease_free_equilibrium"], rel=1e-12)


def test_a_strain_left_out_of_new_infections_gives_no_number(build):
    model = build("two_strains", new_infections={"I1": None})
    assert "`new_infections` lacks" in NumericalReproduction(model).why_undefined(model.nominal)


def test_tied_strains_have_indices_only_for_what_they_share(build):
    model = build("two_strains", parameters={"b2": 0.02, "d2": 0.1})
    indices = NumericalReproduction(model).elasticities(model.nominal)
    assert (indices["Lambda"], indices["mu"], indices["k"]) == pytest.approx((1, -1.5, 0))
    assert np.isnan([indices[name] for name in ("b1", "b2", "d1", "d2")]).all()


@pytest.mark.parametrize("route", [reproduction, NumericalReproduction], ids=["algebra", "numbers"])
@pytest.mark.parametrize(
    "term",
    [
        "beta*S*max(0, I)/N",
        "beta*S*max(I, 0)/N",
        "beta*S*abs(I)/N",
        "beta*S*min(I/N, 0.1)",
        "beta*S*I*(I > 0)/N",
        "beta*S*I*ceil(I/N)/N",
        "beta*S*ifelse(I < 5, I, sqrt(I))/N",
        "beta*S*ifelse(N > 0, I/N, 0)",
        "beta*S*I*step(I)/N",
        "beta*S*log(1 + I/N)",
        "S*(1 - exp(-beta*I/N))",
        "S*(1 - (1 - I/N)^beta)",
        "beta*S*I^power/N",
        "beta*S*(tanh(I/N) + sinh(I/N) + atan(I/N) + asin(I/N) + tan(I/N))/5",
        "beta*S*(log10(1 + I/N)*log(10) + log2(1 + I/N)*log(2) + acos(0) - acos(I/N))/3",
        "beta*S*mod(I/N, 2)*cosh(I)",
        "beta*S*(1 - (S + E + R)/N)",
    ],
)
def test_other_forms_of_incidence_have_the_same_slope(incidence, term, route):
    model = incidence(term)
    assert route(model).values(model.nominal) == pytest.approx(3 * 0.5 / (0.52 * 1.12), rel=1e-12)


@pytest.mark.parametrize("term", ["beta*S/N*(I^2 + I*E)/(I + E)", "beta*S/N*I*(1 - exp(-I - E))/(I + E)"])
def test_the_algebra_finds_the_slope_of_0_over_0(incidence, term):
    model = incidence(term)
    assert reproduction(model).values(model.nominal) == pytest.approx(3 * 0.5 / (0.52 * 1.12), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "sections"),
    [
        ("closed_sirs", {"disease_free": None}),
        ("seir", {"equations": {"dS/dt": "-beta*S*I/N - mu*S"}}),
        ("water_borne", {"equations": {"dS/dt": "-(bI*I + bW*W/(K + W))*S - mu*S"}}),
    ],
)
def test_an_open_state_is_asked_for(build, name, sections):
    with pytest.raises(TbuaError, match=r"disease_free: \{S: \.\.\."):
        NumericalReproduction(build(name, **sections))


def test_the_effective_number_is_r0_without_the_disease_and_1_at_an_endemic_state(build, textbook_name):
    model = build(textbook_name)
    for found in equilibria(model):
        state = {name: np.nan_to_num(value) for name, value in found.state.items()}
        expected = reproduction(model).values(model.nominal) if found.name == "disease_free" else 1
        number = effective_reproduction(model, model.nominal | state | {"t": 0})
        if found.stable or found.name == "disease_free":
            assert number == pytest.approx(expected, rel=1e-7), found.name


def test_the_effective_number_follows_the_susceptibles_and_the_season(incidence):
    model = incidence("beta*(1 + 0.2*cos(t))*S*I/N")
    state = dict(zip("SEIR", np.random.default_rng(0).uniform(0, 100, (4, 5, 3)), strict=True))
    t, beta = np.arange(5.0)[:, None], np.array([1.0, 2.0, 3.0])
    found = effective_reproduction(model, model.nominal | state | {"t": t, "beta": beta})
    share = state["S"] / sum(state.values())
    np.testing.assert_allclose(found, beta * (1 + 0.2 * np.cos(t)) * share * 0.5 / (0.52 * 1.12))
