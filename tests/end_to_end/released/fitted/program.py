"""Written against tbua at 5fc7e91, with what its Python page added. Do not bring it up to date."""

import json

import pandas as pd

import tbua

model = tbua.load_model("model.yaml")
found = {"names": [*model.compartments, *model.outcomes]}

draws = pd.DataFrame({"gamma": [0.5, 1.5]})
faster = {"gamma": {"to": "gamma + 0.5", "start": 2004}}
runs = tbua.evaluate(model, draws, start=2000, duration=5, scenario=faster, workers=1)
found["runs"] = [*runs.columns, *runs["cases"], *runs["costs"]]
curves = tbua.simulate(model, draws, start=2000, times=[2000, 2003], show={"ill": "sum(I[*])"})
found["curves"] = [*curves.columns, *curves["ill"]]

data = pd.DataFrame({"time": [2001, 2002, 2004], "value": [63, 160, 402]})
settings = {"start": 2000, "duration": 5, "methods": ["prcc"], "scenarios": {"faster": faster}, "workers": 1}
fitted = tbua.analyze(
    model,
    calibrate={"draws": 200, "targets": {"ill": {"quantity": "sum(I[*])", "data": data, "error": "poisson"}}},
    goals={"any": "cases > 0"},
    **settings,
)
found["fit"] = [*fitted.posterior["parameter"], *fitted.fit["observed"], len(fitted.draws)]
found["goals"] = fitted.goals["probability"].tolist()

given = tbua.analyze(
    model,
    draws=pd.DataFrame({"beta": [2 + (7 * i % 40) / 20 for i in range(40)]}),
    parameters={"gamma": {"value": 1, "distribution": "fixed"}},
    economics={"cost": "costs", "health": "cases", "willingness_to_pay": 100},
    title="Given draws",
    **settings,
)
found["given"] = [*given.scenario_draws, float(given.scenario_draws["faster"]["cases"].mean())]
found["economics"] = given.cost_effectiveness["cost"].tolist()

line = tbua.from_function(lambda a, b: a + 2 * b, {"a": {"range": [0, 1]}, "b": {"range": [0, 1]}})
found["function"] = tbua.evaluate(line)["y"].tolist()

print(json.dumps(found, indent=1))
