import numpy as np
import pytest

from tbua.analyses.control.tables import control_tables
from tbua.equilibria.r0.reproduction import reproduction

pytestmark = pytest.mark.slow

LEVELS = [0.5, 0.8, 0.95]


def needed(per_draw):
    """The least value that is enough for each share of the draws."""
    return np.quantile(per_draw, LEVELS, method="inverted_cdf")


def allowed(per_draw):
    return -needed(-per_draw)


def thresholds(ensemble, lever):
    return control_tables(ensemble)["thresholds"].query("lever == @lever")


@pytest.fixture(scope="module")
def andrawus(shipped, ensemble_of):
    ensemble = ensemble_of(shipped("andrawus2020"), lhs=10_000, duration=50)
    return ensemble, control_tables(ensemble)


def test_andrawus_has_no_chance_of_control_in_its_ranges(andrawus):
    row = andrawus[1]["control"].iloc[0]
    assert (row.scenario, row.p_control, row.ci_low, row.n) == ("baseline", 0, 0, 10_000)
    assert 0 < row.ci_high < 0.001


def test_andrawus_needs_tau1_near_6_68(andrawus, draws_of):
    ensemble, tables = andrawus
    rows, draws = tables["thresholds"].query("lever == 'tau1'"), draws_of(ensemble)
    total = 10 * 0.048 / (0.02041 + 0.048) - 0.02041
    assert list(rows.value) == pytest.approx(needed(total - draws["gamma1"] - draws["delta1"]), rel=1e-10)
    # The sum of two uniform rates is triangular.
    exact = total - np.sqrt(2 * (1 - np.array(LEVELS)))
    assert exact[-1] == pytest.approx(6.68, abs=0.001)
    assert ((rows.ci_low < exact) & (exact < rows.ci_high) & (rows.ci_high - rows.ci_low < 0.04)).all()
    assert set(rows.note) == {"the value lies outside the lever's range, 0 to 1"}
    assert set(rows.direction) == {"at least"}


def test_a_lever_that_r0_does_not_contain(andrawus):
    rows = andrawus[1]["thresholds"].query("lever == 'tau2'")
    assert rows.value.isna().all()
    assert rows.note.str.match("no value is enough.*R0 does not depend on this lever").all()


def test_the_curve_is_the_share_of_controlled_draws_and_resolves_the_rise(andrawus, draws_of):
    ensemble, tables = andrawus
    curve, draws = tables["control_curves"].query("lever == 'tau1'"), draws_of(ensemble)
    r0 = 0.48 / 0.06841 / (curve.value.to_numpy()[:, None] + 0.02041 + draws["gamma1"] + draws["delta1"])
    assert curve.p_control.to_numpy() == pytest.approx((r0 < 1).mean(axis=1))
    assert (curve.value.iloc[0], curve.p_control.iloc[-1]) == (0, 1)
    assert curve.p_control.diff().max() < 0.06


def test_gilbert_needs_far_off_values_and_treatment_makes_things_worse(shipped, ensemble_of, draws_of):
    ensemble = ensemble_of(shipped("gilbert2019"), lhs=500)
    tables, x = control_tables(ensemble), draws_of(ensemble)
    table = tables["thresholds"].set_index("lever")
    treated = x["epsilon"] + x["d"] + x["delta2"]
    stays = (x["tau"] + x["psi"] + x["d"] + x["delta1"]) * treated - x["k"] * x["epsilon"] * x["tau"]
    bottom = (x["d"] + x["gamma"]) * stays - (1 - x["k"]) * x["epsilon"] * x["gamma"] * x["tau"]
    critical_beta = bottom * x["d"] / (x["Lambda"] * x["gamma"] * (treated + x["eta"] * x["tau"]))
    assert list(table.value["beta"]) == pytest.approx(allowed(critical_beta), rel=1e-10)
    assert set(table.direction["beta"]) == {"at most"}
    assert (table.value["psi"] > 5e5).all()
    assert table.value["tau"].isna().all()
    assert table.note["tau"].str.match("no value is enough.*raising the lever makes things worse").all()
    assert not table.note.str.contains("not monotonic").any()
    assert set(tables["control_curves"].query("lever == 'beta'").scale) == {"log"}


def test_control_in_scenarios(sis, ensemble_of):
    # R0 = contact/(0.5 + cure), with contact uniform on (2, 4).
    scenarios = {
        "half": {"cure": 2.5},
        "brief": {"cure": {"to": 9, "end": 3}},
        "long": {"cure": {"to": 9, "end": 30}},
        "invalid": {"cure": "contact - 2.5"},
    }
    table = control_tables(ensemble_of(sis(), scenarios=scenarios))["control"].set_index("scenario")
    assert list(table.p_control) == pytest.approx([0, 0.5, 0, 1, np.nan], nan_ok=True)
    assert (table.note["brief"], "only until t = 30" in table.note["long"]) == ("", True)
    assert "outside its valid range in 250 of 1,000 draws" in table.note["invalid"]


def test_already_under_one_gives_the_margin(sis, ensemble_of, draws_of):
    ensemble = ensemble_of(sis(cure="{value: 2.8, lever: true}"))
    rows = thresholds(ensemble, "cure")
    assert list(rows.value) == pytest.approx(needed(draws_of(ensemble)["contact"] - 0.5), rel=1e-10)
    assert list(rows.note.str.contains("already under 1")) == [True, False, False]
    assert list(rows.p_nominal) == pytest.approx([0.65] * 3)


def test_already_under_one_at_every_value(sis, ensemble_of):
    rows = thresholds(ensemble_of(sis(mu=5)), "cure")
    assert rows.value.isna().all()
    assert rows.note.str.contains("already under 1 with this probability, whatever").all()


def test_the_search_stays_inside_valid(sis, ensemble_of):
    rows = thresholds(ensemble_of(sis(cure="{value: 0.5, lever: true, valid: [0, 2.9]}")), "cure")
    assert list(rows.value) == pytest.approx([2.5, np.nan, np.nan], abs=0.003, nan_ok=True)
    assert rows.note.iloc[1] == "no value is enough: from 0 to 2.9 the probability of control reaches only 0.7"


@pytest.mark.parametrize("valid", [", valid: [0, 1]", ""])
def test_a_coverage_that_must_be_nearly_complete(sis, ensemble_of, draws_of, valid):
    ensemble = ensemble_of(sis("1e4*(1 - cover)", cover=f"{{value: 0.3, lever: true{valid}}}"))
    expected = needed(1e-4 * -1 / draws_of(ensemble)["contact"])
    assert list(thresholds(ensemble, "cover").value - 1) == pytest.approx(expected, rel=1e-6)


def test_a_threshold_next_to_where_r0_stops_being_defined(sis, ensemble_of, draws_of):
    ensemble = ensemble_of(sis("10*sqrt(7 - dose)", dose="{value: 1, lever: true}"))
    expected = needed(7 - (0.1 / draws_of(ensemble)["contact"]) ** 2)
    assert list(thresholds(ensemble, "dose").value) == pytest.approx(expected, rel=1e-10)


def test_control_that_begins_where_r0_is_not_defined(sis, ensemble_of):
    model = sis("(1 + sqrt((dose - 2)*(dose - 9)))*exp(-100*step(dose - 5))", dose="{value: 1, lever: true}")
    rows = thresholds(ensemble_of(model), "dose")
    assert rows.value.isna().all()
    assert rows.note.str.match("no threshold: 9 is enough").all()


def test_a_narrow_window_of_a_non_monotonic_lever(sis, ensemble_of, draws_of):
    ensemble = ensemble_of(sis("0.1 + (dose - 43)^2", dose="{value: 1, range: [0, 2], lever: true}"))
    rows, half_width = thresholds(ensemble, "dose"), np.sqrt(1 / draws_of(ensemble)["contact"] - 0.1)
    assert list(rows.value) == pytest.approx(43 - allowed(half_width), rel=1e-10)
    assert rows.note.str.contains("not monotonic").all()
    assert f"others, at {43 + allowed(half_width)[0]:.4g}" in rows.note.iloc[0]


def test_a_lever_that_helps_in_some_draws_and_harms_in_others(sis, ensemble_of):
    model = sis("exp(side*dose)", side="{range: [-0.7, 0.3]}", dose="{value: 1, lever: true, valid: [0, 100]}")
    rows = thresholds(ensemble_of(model), "dose")
    assert list(rows.value.notna()) == [True, False, False]
    assert rows.note.str.contains("raises R0 in 30% of the draws").all()


def test_a_negative_threshold_of_a_lever_that_starts_at_zero(sis, ensemble_of, draws_of):
    ensemble = ensemble_of(sis("exp(odds)", odds="{value: 0, lever: true, valid: [-inf, inf]}"))
    expected = allowed(-np.log(draws_of(ensemble)["contact"]))
    assert list(thresholds(ensemble, "odds").value) == pytest.approx(expected, rel=1e-10)


def test_a_jump_is_found_at_its_place(sis, ensemble_of):
    ensemble = ensemble_of(sis("1 - 0.9*step(dose - 2.2)", dose="{value: 1, lever: true}"))
    assert list(thresholds(ensemble, "dose").value) == pytest.approx([2.2] * 3, rel=1e-10)


def test_without_uncertainty_the_threshold_is_exact(sis, ensemble_of):
    tables = control_tables(ensemble_of(sis(contact=3)))
    assert tables["thresholds"][["value", "ci_low", "ci_high"]].to_numpy() == pytest.approx(2.5, rel=1e-11)
    assert list(tables["control"].iloc[0][["p_control", "ci_low", "ci_high"]]) == [0, 0, 0]


@pytest.mark.parametrize(("low", "n"), [(-0.005, 995), (-0.2, 800)])
def test_draws_without_an_r0(sis, ensemble_of, draws_of, low, n):
    ensemble = ensemble_of(sis("sqrt(x)", x=f"{{range: [{low}, {1 + low}]}}"))
    rows, draws = thresholds(ensemble, "cure"), draws_of(ensemble)
    kept = draws["x"] > 0
    expected = needed(draws["contact"][kept] * np.sqrt(draws["x"][kept]) - 0.5) if n > 990 else [np.nan] * 3
    assert list(rows.value) == pytest.approx(expected, rel=1e-10, nan_ok=True)
    assert set(rows.n) == {n}
    assert rows.note.str.contains(f"R0 is not defined in {1000 - n} of 1,000 draws").all()


def test_where_r0_does_not_apply_the_tables_say_why(sis, ensemble_of):
    tables = control_tables(ensemble_of(sis("1 + 0.1*sin(t^2)")))
    assert all(table.note.str.contains("does not apply").all() and len(table) for table in tables.values())


def test_a_model_without_r0_has_no_tables(model_of, ensemble_of):
    model = model_of("{parameters: {x: {range: [0, 1], lever: true}}, outcomes: {y: {value: x}}}")
    assert control_tables(ensemble_of(model)) == {}


def test_a_large_hypercube_is_searched_on_a_stated_part(sis, ensemble_of, draws_of):
    ensemble = ensemble_of(sis(), lhs=33_000)
    rows = thresholds(ensemble, "cure")
    assert list(rows.value) == pytest.approx(needed(draws_of(ensemble)["contact"][:32_768] - 0.5), rel=1e-10)
    assert rows.note.str.contains("a sample of 32,768 of 33,000").all()


def test_an_r0_that_needs_eigenvalues(model_of, ensemble_of, draws_of):
    mixing = np.random.default_rng(0).integers(1, 10, (4, 4)) / 10
    forces = [" + ".join(f"{m}*I{j}" for j, m in enumerate(row)) for row in mixing]
    model = model_of(
        f"""
        equations: {{{", ".join(f"dI{i}/dt: b*({f})*(1 - I{i}) - (cure + r{i})*I{i}" for i, f in enumerate(forces))}}}
        infected: [I0, I1, I2, I3]
        new_infections: {{{", ".join(f"I{i}: b*({f})*(1 - I{i})" for i, f in enumerate(forces))}}}
        initial: {{I0: 0.1, I1: 0, I2: 0, I3: 0}}
        parameters: {{b: {{range: [1, 2]}}, cure: {{value: 1, lever: true}}, r0: 0.1, r1: 0.2, r2: 0.3, r3: 0.4}}
        """
    )
    assert reproduction(model).formula is None
    ensemble = ensemble_of(model, lhs=100)
    growth = np.linalg.eigvals(draws_of(ensemble)["b"][:, None, None] * mixing - np.diag([0.1, 0.2, 0.3, 0.4]))
    assert list(thresholds(ensemble, "cure").value) == pytest.approx(needed(growth.real.max(axis=1)), rel=1e-9)


def test_kitaros_grid_matches_the_closed_form_and_holds_the_contour(shipped, ensemble_of, draws_of):
    model = shipped("kitaro2024")
    ensemble = ensemble_of(model, lhs=200, grids=[["e", "j"]])
    grid = control_tables(ensemble)["lever_grids"]
    e, j = grid.x.to_numpy()[:, None], grid.y.to_numpy()[:, None]

    def r0(x):
        return x["a"] * x["b"] * x["A"] / (x["c"] * (x["c"] + x["b"] + e) * (x["h"] + x["c"] + x["f"] + x["g"] + j))

    assert grid.R0.to_numpy() == pytest.approx(r0(model.nominal).ravel(), rel=1e-12)
    assert grid.p_control.to_numpy() == pytest.approx((r0(draws_of(ensemble)) < 1).mean(axis=1))
    assert len(grid) == grid.x.nunique() * grid.y.nunique()
    assert 0.1 < (grid.R0 < 1).mean() < 0.9
    assert grid.x.min() < 0.75 < grid.x.max()


@pytest.mark.parametrize("seed", range(6))
def test_thresholds_of_any_size_agree_with_the_closed_form(sis, ensemble_of, draws_of, seed):
    random = np.random.default_rng(seed)
    size, needed_size, power = 10 ** random.uniform(-8, 8), 10 ** random.uniform(-10, 10), random.choice([-1, 1])
    model = sis(f"(dose/scale)^{power}", dose=f"{{value: {size}, lever: true}}", scale=size * needed_size)
    ensemble = ensemble_of(model, lhs=int(random.integers(1, 200)), seed=seed)
    critical = size * needed_size * draws_of(ensemble)["contact"] ** -power
    expected = (allowed if power > 0 else needed)(critical)
    assert list(thresholds(ensemble, "dose").value) == pytest.approx(expected, rel=1e-9, abs=0)


def test_an_open_interval_has_a_note(sis, ensemble_of):
    # With no cure at all, R0 = contact/mu is under 1 in 78% of the draws: the sample cannot tell that from 80%.
    model = sis(contact="{range: [0.11, 0.61]}")
    row = thresholds(ensemble_of(model, lhs=200), "cure").iloc[1]
    assert row.value == pytest.approx(0.01, abs=0.003)
    assert np.isnan(row.ci_low)
    assert "the interval is open" in row.note


def test_curves_and_grids_count_and_explain_draws_without_r0(sis, ensemble_of):
    model = sis("1 - cover", cover="{value: 0.9, range: [0.8, 1], lever: true}")
    tables = control_tables(ensemble_of(model, lhs=50, grids=[["cover", "cure"]]))
    for table, lever in ((tables["lever_grids"], "x"), (tables["control_curves"].query("lever == 'cover'"), "value")):
        negative = table[lever] > 1
        assert negative.any()
        assert table.p_control.isna().tolist() == negative.tolist()
        assert table.n.tolist() == np.where(negative, 0, 50).tolist()
        assert table.note.str.contains("R0 is not defined in 50 of 50 draws").tolist() == negative.tolist()
