"""The generated code: its methods' order, its functions, its vectors and its cache."""

import os
import platform
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tbua.compute import native
from tbua.compute.llvm.module import emit
from tbua.expressions.functions import symbol
from tbua.simulators.ode.codegen.programs import build_programs
from tbua.simulators.ode.runtime.kernel import _build, kernel_for
from tbua.simulators.ode.system import System
from tests.simulators.ode.running import lanes_at, simulate

pytestmark = pytest.mark.slow


def system_of(model):
    watched = tuple(outcome.expression for outcome in model.outcomes.values() if outcome.kind == "peak")
    return System(tuple(map(symbol, model.equations)), tuple(model.equations.values()), (), watched)


@pytest.mark.parametrize("stiff", [False, True])
def test_each_method_has_order_five(ode, stiff):
    system = system_of(ode({"x": (1, "-2*t*x^2")}, {"end": {"final": "x"}}))
    kernel, layout = kernel_for(system, stiff), system.layout

    def error_of_one_step(h):
        lanes = lanes_at(kernel, system, 1.0, 0.5, 1 + h)
        kernel.call("advance", lanes)
        return abs(lanes[layout.values[0], 0] - 1 / (1 + (1 + h) ** 2))

    assert np.log2(error_of_one_step(0.02) / error_of_one_step(0.01)) == pytest.approx(6, abs=0.5)


SPECIAL = [0.0, 1.0, -1.0, 0.5, 2.0, -3.0, 1e-310, 1e308, 709.5, -740.0, 800.0, -800.0, np.inf, np.nan]


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("exp(x)", lambda x, y: np.exp(x)),
        ("log(x)", lambda x, y: np.log(x)),
        ("x^y", np.power),
        ("x^2.5 + y^-3", lambda x, y: x**2.5 + y**-3.0),
        ("max(x, y)", np.maximum),
        ("min(abs(x), y)", lambda x, y: np.minimum(abs(x), y)),
        ("step(x)", lambda x, y: np.heaviside(x, 1)),
        ("sin(x)", lambda x, y: np.sin(x)),
        ("cos(x)", lambda x, y: np.cos(x)),
        ("log10(x)", lambda x, y: np.log10(x)),
        ("log2(x)", lambda x, y: np.log2(x)),
        ("asin(x)", lambda x, y: np.arcsin(x)),
        ("acos(x)", lambda x, y: np.arccos(x)),
        ("atan(x)", lambda x, y: np.arctan(x)),
        ("sinh(x)", lambda x, y: np.sinh(x)),
        ("tanh(x)", lambda x, y: np.tanh(x)),
        ("floor(log10(100 + 900*y^2))", lambda x, y: np.floor(np.log10(100 + 900 * y**2))),
        ("ifelse(y > 0, sqrt(y), x)", lambda x, y: np.where(y > 0, np.sqrt(y), x)),
    ],
)
def test_functions_agree_with_numpy(ode, text, function):
    system = system_of(ode({"x": (1, text), "y": (1, "0")}, {"end": {"final": "x"}}))
    kernel, layout, rng = kernel_for(system, False), system.layout, np.random.default_rng(2)
    wave = text in ("sin(x)", "cos(x)")
    x = np.concatenate([rng.normal(size=600) * 10.0 ** rng.integers(-8, 7 if wave else 3, 600), SPECIAL * (not wave)])
    y = rng.choice([0.0, 1.0, 2.0, -3.0, 0.9, -1.7], len(x))
    found = []
    for point in zip(x, y, strict=True):
        found.append(lanes_at(kernel, system, 0.0, np.array(point)[:, None], 1.0)[layout.slopes[0], 0])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, function(x, y), rtol=2e-13, atol=1e-15 if wave else 1e-320)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize("stiff", [False, True])
def test_the_hot_loop_is_all_vector_code(ode, stiff):
    model = ode({"x": (1, "exp(-x)*sin(t) - x^a*log(2 + x)")}, {"top": {"peak": "x"}}, {"a": 0.9})
    programs, memory = build_programs(system_of(model), stiff)
    assembly = native.assembly(emit({name: programs[name] for name in ("advance", "note")}, memory).text)
    assert len(re.findall(r"(?:add|mul|div)\w*pd\b", assembly)) > 300
    assert not re.findall(r"(?:add|sub|mul|div)\w*sd\b", assembly)
    # A long step calls its own parts, and never the C library.
    assert all(re.fullmatch(r"advance\.\d+|note\S*", name) for name in re.findall(r"\bcall\w*\s+(\S+)", assembly))


def test_new_values_and_ranges_compile_nothing(ode):
    def run(value, initial):
        model = ode({"x": (initial, "-a*x")}, {"end": {"final": "x"}}, {"a": {"value": value, "range": "25%"}})
        return simulate(model, {}, duration=value)["end"]

    run(1, 1)
    compiled = _build.cache_info().misses
    assert run(2, 5) == pytest.approx(5 * np.exp(-4), rel=1e-6)
    assert _build.cache_info().misses == compiled


def peak_in_a_new_process(model, first="", **environment):
    script = first + (
        "import sys, tbua;"
        "print(tbua.evaluate(tbua.load_model(sys.argv[1]), duration=50)['peak_I'][0], 'numba' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, model.file], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    peak, compiled = done.stdout.split()
    return float(peak), compiled == "True"


def test_the_cache_is_shared_safely_and_heals(shipped, tmp_path):
    model, cache = shipped("andrawus2020"), tmp_path / "cache"
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: peak_in_a_new_process(model, TBUA_CACHE=str(cache)), range(2))
    assert first[0] == second[0]
    assert peak_in_a_new_process(model, TBUA_CACHE=str(cache)) == (first[0], False)

    one, other = sorted(cache.iterdir())
    whole = one.read_bytes()
    one.write_bytes(whole[:100])
    other.write_bytes(whole)
    assert peak_in_a_new_process(model, TBUA_CACHE=str(cache)) == (first[0], True)
    assert one.read_bytes() == whole


def test_the_other_vector_width_gives_the_same_peak(shipped, tmp_path):
    model, other = shipped("gilbert2019"), 12 - native.lanes()
    patch = f"from tbua.compute import native; native.lanes = lambda: {other};"
    peak, _ = peak_in_a_new_process(model, patch, TBUA_CACHE=str(tmp_path))
    assert peak == pytest.approx(simulate(model, {}, duration=50)["peak_I"][0], rel=1e-9)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 level")
def test_a_lower_processor_level_and_an_unusable_cache_folder(shipped, reference, tmp_path):
    (tmp_path / "file").touch()
    settings = {"TBUA_CPU": "x86-64-v2", "TBUA_CACHE": str(tmp_path / "file/cache")}
    peak, _ = peak_in_a_new_process(shipped("andrawus2020"), **settings)
    assert peak == pytest.approx(reference["andrawus2020"]["scenarios"]["baseline"]["outcomes"]["I"]["peak"], rel=1e-6)
