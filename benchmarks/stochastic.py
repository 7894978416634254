"""Stochastic runs: the CPU time of an exact event beside other programs', and the coverage of intervals.

python benchmarks/stochastic.py speed [PYTHON]    # an interpreter with rebop, python-copasi and libroadrunner
python benchmarks/stochastic.py coverage [STUDIES]      # of the Sobol indices
python benchmarks/stochastic.py information [STUDIES]   # of the EVPI

Set TBUA_CPU=x86-64-v3 for AVX2 alone.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

DURATION, PEOPLE = 50, 25_000
START = {"S": 0.98, "E": 0.008, "I": 0.004, "A": 0.002, "B": 0.002, "C": 0.004}
PROGRESS = {"EI": 0.5, "IA": 0.1, "IC": 0.5, "AB": 0.1, "AC": 0.5, "BC": 0.5}
ARRIVALS = """
compartments: [X]
flows: {arrival: -> X; rate}
initial: {X: 0}
parameters: {rate: {range: [5, 15]}}
outcomes: {n: {final: X}}
"""
HALVED = """
compartments: [X]
flows: {arrival: -> X; rate*(1 - cover)}
initial: {X: 0}
parameters: {rate: {range: RANGE}, cover: 0, unused: {range: [1, 2]}}
outcomes: {cases: {final: X}, cost: {cumulative: 10*cover}}
"""
EXACT = {
    ("sobol_first", "rate"): 5 / 11,
    ("sobol_total", "rate"): 6 / 11,
    ("sobol_first", "(chance)"): 5 / 11,
    ("sobol_total", "(chance)"): 6 / 11,
}
Reaction = tuple[float, list[str], list[str]]


def network(patches: int) -> tuple[dict[str, int], list[Reaction]]:
    """Return a TB model with mass action, which has 6 compartments and 14 flows in each of a ring of patches."""
    size, reactions = PEOPLE // patches, list[Reaction]()
    for p in range(patches):
        source = f"I{(p + 1) % patches}"
        reactions += [(0.02 * size, [], [f"S{p}"]), (1.5 / size, [f"S{p}", source], [f"E{p}", source])]
        reactions += [(rate, [f"{a}{p}"], [f"{b}{p}"]) for (a, b), rate in PROGRESS.items()]
        reactions += [(0.02, [f"{name}{p}"], []) for name in START]
    return {f"{name}{p}": round(share * size) for p in range(patches) for name, share in START.items()}, reactions


def seconds_each(run: Callable[[], object], runs: int = 1) -> float:
    """Return the least CPU time of a run, over five spells after one to warm up.

    Each lasts 0.1 s or more, since shorter ones would more often escape other work on the machine.
    """
    times = []
    for _ in range(6):
        began, calls = time.process_time(), 0
        while (spent := time.process_time() - began) < 0.1:
            run()
            calls += 1
        times.append(spent / calls)
    return min(times[1:]) / runs


def as_sbml(initial: dict[str, int], reactions: list[Reaction]) -> str:
    """Return the network in SBML, with its species counted in items."""

    def listed(names: list[str]) -> str:
        return "".join(f'<speciesReference species="{name}"/>' for name in names)

    species = "".join(f'<species name="{x}" compartment="cell" initialAmount="{n}"/>' for x, n in initial.items())
    laws = "".join(
        f'<reaction name="f{i}" reversible="false">'
        + (f"<listOfReactants>{listed(left)}</listOfReactants>" if left else "")
        + (f"<listOfProducts>{listed(right)}</listOfProducts>" if right else "")
        + f'<kineticLaw formula="{"*".join(["cell", "k", *left])}">'
        + f'<listOfParameters><parameter name="k" value="{rate}"/></listOfParameters></kineticLaw></reaction>'
        for i, (rate, left, right) in enumerate(reactions)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2">'
        '<model name="tb"><listOfUnitDefinitions><unitDefinition name="substance"><listOfUnits><unit kind="item"/>'
        '</listOfUnits></unitDefinition></listOfUnitDefinitions><listOfCompartments><compartment name="cell" '
        f'volume="1"/></listOfCompartments><listOfSpecies>{species}</listOfSpecies>'
        f"<listOfReactions>{laws}</listOfReactions></model></sbml>"
    )


def peers(patches: int) -> dict[str, float]:
    import COPASI
    import rebop
    import roadrunner

    initial, reactions = network(patches)
    process, found, sbml = rebop.Gillespie(), {}, as_sbml(initial, reactions)
    for reaction in reactions:
        process.add_reaction(*reaction)
    process.gillespie.set_init(initial)
    for sparse in (False, True):
        found[f"rebop's core, sparse={sparse}"] = seconds_each(
            lambda sparse=sparse: process.gillespie.run(DURATION, 1, params={}, seed=1, sparse=sparse, var_names=None)
        )
    runner = roadrunner.RoadRunner(sbml)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    found["libRoadRunner"] = seconds_each(lambda: (runner.reset(), runner.simulate(0, DURATION, 2)))
    data = COPASI.CRootContainer.addDatamodel()
    data.importSBMLFromString(sbml)
    task = data.getTask("Time-Course")
    for name, method in {
        "direct": COPASI.CTaskEnum.Method_directMethod,
        "next": COPASI.CTaskEnum.Method_stochastic,
    }.items():
        task.setMethodType(method)
        task.getProblem().setDuration(DURATION)
        task.getProblem().setStepNumber(1)
        if not task.process(True):
            raise RuntimeError(task.getProcessError())
        found[f"COPASI, {name}"] = seconds_each(lambda: task.process(True))
    return found


def speed(python: str = sys.executable) -> None:
    import pandas as pd

    import tbua
    from tbua.simulators.jumps import leaps

    leaps._WORTH_STARTING = 1e300  # every event one by one, also at the epidemic's peak
    for patches in (1, 10):
        initial, reactions = network(patches)
        flows = {
            f"f{i}": f"{' + '.join(left)} -> {' + '.join(right)}; {'*'.join([f'k{i}', *left])}"
            for i, (_, left, right) in enumerate(reactions)
        }
        parameters = {f"k{i}": rate for i, (rate, *_) in enumerate(reactions)}
        entries = {"compartments": list(initial), "flows": flows, "initial": initial, "parameters": parameters}
        with tempfile.TemporaryDirectory() as folder:
            file, draws = Path(folder, "model.yaml"), pd.DataFrame(index=range(64))
            file.write_text(json.dumps(entries | {"outcomes": {"events": {"cumulative": " + ".join(flows)}}}))
            events = tbua.evaluate(tbua.load_model(file), draws, duration=DURATION, stochastic=True).events.mean()
            file.write_text(json.dumps(entries | {"outcomes": {"susceptible": {"final": "S0"}}}))
            model = tbua.load_model(file)
            call = partial(tbua.evaluate, model, draws, duration=DURATION, stochastic=True, workers=1)
            ours = seconds_each(call, len(draws))
            printed = subprocess.check_output([python, __file__, "peers", str(patches)], text=True)
        print(f"{len(initial)} compartments, {events:,.0f} events a run. tbua: {1e9 * ours / events:.1f} ns an event")
        for name, seconds in json.loads(printed.splitlines()[-1]).items():
            print(f"  {name:28} {1e9 * seconds / events:6.1f} ns, {seconds / ours:.1f} times as long")


def coverage(studies: str = "200") -> None:
    """Arrivals by t = 1 at a rate from U(5, 15). Every index has a closed form."""
    import tbua

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.yaml").write_text(ARRIVALS)
        model = tbua.load_model(Path(folder, "model.yaml"))
    covered = dict.fromkeys(EXACT, 0)
    for seed in range(int(studies)):
        result = tbua.analyze(model, duration=1, stochastic=True, lhs=20, sobol=1024, methods=["sobol"], seed=seed)
        indices = result.indices.set_index(["method", "parameter"])
        for key, exact in EXACT.items():
            covered[key] += indices.ci_low[key] <= exact <= indices.ci_high[key]
    for key, count in covered.items():
        print(*key, f"{count / int(studies):.1%} of {studies} intervals hold the true value")


def information(studies: str = "100") -> None:
    """Halving the arrivals gains (rate - 10)/2 on average, so for a rate of 10 ± w the EVPI is w/8."""
    import tbua

    economics = {"cost": "cost", "health": "cases", "willingness_to_pay": 1}
    settings = {"duration": 1, "stochastic": True, "lhs": 1000, "methods": ["prcc"], "economics": economics}
    for width in (5, 1, 0.1):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model.yaml").write_text(HALVED.replace("RANGE", str([10 - width, 10 + width])))
            model = tbua.load_model(Path(folder, "model.yaml"))
        covered, total = 0, 0.0
        for seed in range(int(studies)):
            result = tbua.analyze(model, scenarios={"half": {"cover": 0.5}}, seed=seed, **settings)
            row = result.acceptability.query("willingness_to_pay == 1").iloc[0]
            covered, total = covered + (row.evpi_low <= width / 8 <= row.evpi_high), total + row.evpi
        print(f"EVPI {width / 8}: mean {total / int(studies):.3f}; {covered} of {studies} intervals hold it")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "peers":
        print(json.dumps(peers(int(sys.argv[2]))))
    else:
        {"speed": speed, "coverage": coverage, "information": information}[sys.argv[1]](*sys.argv[2:])
