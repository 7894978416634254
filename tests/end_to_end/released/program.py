"""Written against tbua at 772cd22, with every call of its Python page. Do not bring it up to date."""

import json

import pandas as pd

import tbua

model = tbua.load_model("model.yaml")
found = {"names": [model.name, *model.compartments, *model.outcomes], "values": model.parameters["value"].tolist()}

draws = pd.DataFrame({"gamma": [0.5, 1.0, 1.5]}, index=["a", "b", "c"])
runs = tbua.evaluate(model, draws, duration=10, workers=1)
found["runs"] = [*runs.index, *runs.columns, *runs["R0"], *runs["peak_I"], *runs["status"]]
found["nominal"] = tbua.evaluate(model, duration=10)["peak_I"].tolist()

result = tbua.analyze(
    model,
    duration=10,
    run_in=0,
    lhs=60,
    sobol=32,
    seed=3,
    tolerance=None,
    morris=10,
    efast=128,
    methods=["prcc", "sobol", "morris"],
    parameters={"beta": {"range": [2, 5]}},
    scenarios={"campaign": {"gamma": {"to": "gamma + 0.5", "start": 1, "ramp": 2}}},
    groups={"both": ["beta", "gamma"]},
    over_time=["I"],
    grids=[["gamma", "beta"]],
    bifurcation=["beta"],
    series=2,
    figures=None,
    claims=None,
    workers=1,
)
totals = result.indices.query("scenario == 'baseline' and outcome == 'peak_I' and method == 'sobol_total'")
found["totals"] = [*totals["parameter"], *totals["estimate"]]
found["changes"] = result.comparisons["mean_change"].tolist()
found["thresholds"] = result.tables["thresholds"]["value"].tolist()
found["figure"] = [type(result.figure(result.figures[0])).__name__, isinstance(result, tbua.Result)]

found["prcc"] = tbua.prcc(result.draws[["beta", "gamma"]], result.draws[["peak_I"]])["estimate"].tolist()
given = tbua.analyze_runs(result.draws, ["peak_I"], inputs=["beta", "gamma"], methods=("prcc",), seed=1)
found["given"] = given["estimate"].tolist()

try:
    tbua.load_model("no such file.yaml")
except tbua.TbuaError:
    found["refused"] = [isinstance(model, tbua.Model)]

print(json.dumps(found, indent=1))
