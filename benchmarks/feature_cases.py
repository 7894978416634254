"""The studies that `features.py` times: a generated model with one feature at a time. A new seed gives new numbers."""

import csv
import random
from dataclasses import dataclass, field

import yaml

YEARS = 20
AGES = {"small": 1, "large": 15}


@dataclass
class Case:
    """What a feature adds to the plain model and its entry in the study. `tables` are CSV files, as rows."""

    model: dict = field(default_factory=dict)
    entry: dict = field(default_factory=dict)
    samples: dict = field(default_factory=dict)
    study: dict = field(default_factory=dict)
    tables: dict = field(default_factory=dict)


def model(ages, seed):
    """An SEIR model with births and waning, in age classes that mix at random rates."""
    rng = random.Random(seed)
    nominal = {"beta": 4, "sigma": 2, "gamma": 1, "omega": 0.1, "mu": 0.02, "delta": 0.05}
    parameters = {name: {"value": round(x * rng.uniform(0.8, 1.2), 4), "range": "30%"} for name, x in nominal.items()}
    parameters["gamma"]["lever"] = True
    return {
        "format": 1,
        "time_unit": "year",
        "sets": {"age": [f"a{i}" for i in range(ages)]},
        "compartments": {f"{x}[age]": x for x in "SEIR"},
        "tables": {"C[age, age]": [[round(rng.uniform(0.5, 1.5), 3) for _ in range(ages)] for _ in range(ages)]},
        "where": {
            "N": "sum(S) + sum(E) + sum(I) + sum(R)",
            "force[age]": "beta*sum(C[age, b]*I[b] for b in age)/N",
        },
        "flows": {
            "birth": f"-> S[age]; mu*{3000 / ages}",
            "infection": "S[age] -> E[age]; force[age]*S[age]",
            "onset": "E[age] -> I[age]; sigma*E[age]",
            "recovery": "I[age] -> R[age]; (gamma + u)*I[age]",
            "dying": "I[age] -> ; delta*I[age]",
            "waning": "R[age] -> S[age]; omega*R[age]",
            "death": "each[age] -> ; mu*each",
        },
        "infected": ["E", "I"],
        "new_infections": ["infection"],
        "initial": {"S": 3000 // ages, "E": 0, "I": 2, "R": 0},
        "parameters": parameters | {"u": {"value": 0, "valid": [0, 5]}},
        "outcomes": {
            "peak_I": {"peak": "sum(I)"},
            "deaths": {"cumulative": "sum(dying)"},
            "costs": {"cumulative": "100*(gamma + u)^2"},
        },
    }


def _scenarios(count):
    return {"scenarios": {f"s{i}": {"gamma": f"gamma + {(1 + i) / count:.3f}"} for i in range(count)}}


def _times(count):
    return [round(YEARS * (i + 0.5) / count, 4) for i in range(count)]


def _strains(_):
    flows = {
        "infection2": "S[age] -> J[age]; 0.9*beta*sum(J)/N*S[age]",
        "recovery2": "J[age] -> R[age]; gamma*J[age]",
    }
    strains = {"first": ["E", "I"], "second": ["J"]}
    added = {"compartments": {"J[age]": "J"}, "flows": flows, "initial": {"J": 1}, "strains": strains}
    return Case(added | {"infected": ["E", "I", "J"], "new_infections": ["infection", "infection2"]})


def _given_draws(n):
    rng = random.Random(0)
    rows = [(3 + x + rng.random(), 1 + x) for x in (rng.random() for _ in range(1_000 * n))]
    return Case(entry={"draws": "draws.csv"}, tables={"draws.csv": [("beta", "sigma"), *rows]})


def _fit(n):
    target = {"quantity": "sum(onset)", "data": {"file": "data.csv"}, "error": "lognormal", "sd": 1.0}
    rows = [("time", "value"), *((time, 300) for time in _times(10 * n))]
    return Case(entry={"calibrate": {"targets": {"cases": target}}}, tables={"data.csv": rows})


def _seasons(_):
    return Case({"flows": {"infection": "S[age] -> E[age]; (1 + 0.2*cos(6.283185307179586*t))*force[age]*S[age]"}})


def _time_table(n):
    table = {time: 1 + i % 3 / 10 for i, time in enumerate(_times(5 * n))}
    return Case({"tables": {"pace(t)": table}, "flows": {"onset": "E[age] -> I[age]; pace*sigma*E[age]"}})


def _more_runs(n):
    return {"lhs": 10_000 * n, "sobol": 16_384 if n == 1 else 131_072}


# Each takes 1 for its usual size and 10 for ten times as much. Where a feature has no size, the runs grow.
FEATURES = {
    "plain": lambda n: Case(samples={"lhs": 10_000 * n}),
    "sobol": lambda n: Case(samples=_more_runs(n)),
    "methods": lambda n: Case(
        study={"methods": ["prcc", "sobol_second", "shapley", "morris", "efast", "delta", "pawn"]},
        samples={"morris": 200 * n, "efast": 2_048 * n},
    ),
    "few_runs": lambda n: Case(samples={"runs": 300 * n}),
    "scenarios": lambda n: Case(entry=_scenarios(2 * n)),
    "outcomes": lambda n: Case(
        {"outcomes": {f"x{i}": {"cumulative": "sum(onset)", "from": at} for i, at in enumerate(_times(3 * n))}}
    ),
    "over_time": lambda n: Case(entry={"over_time": {f"q{i}": f"sum(I) + {i}*sum(E)" for i in range(n)}}),
    "sweeps": lambda n: Case(entry={"figures": {f"f{i}": {"vary": {"gamma": [0.5, 1 + i]}} for i in range(n)}}),
    "events": lambda n: Case({"events": {"pulse": {"at": 1, "every": 2 / n, "set": {"I[age]": "0.9*I[age]"}}}}),
    "time_tables": _time_table,
    "seasons": _seasons,
    "run_in": lambda n: Case(entry={"run_in": "steady"}, samples={"lhs": 10_000 * n}),
    "dependence": lambda n: Case({"correlations": [["beta", "sigma", 0.6]]}, samples={"lhs": 10_000 * n}),
    "given_draws": _given_draws,
    "goals": lambda n: Case(entry={"goals": {f"g{i}": f"deaths <= {100 + 10 * i}" for i in range(n)}}),
    "economics": lambda n: Case(
        entry=_scenarios(2 * n) | {"economics": {"cost": "costs", "health": "deaths", "willingness_to_pay": 50}}
    ),
    "optimise": lambda n: Case(
        entry={
            "optimise": {
                "mix": {
                    "minimise": "deaths",
                    "levers": {"u": [0, 3]},
                    "budget": {"cost": "costs", "limits": [5_000 * (1 + i) // n for i in range(n)]},
                }
            }
        }
    ),
    "optimal_control": lambda n: Case(
        entry={
            "optimise": {
                f"c{i}": {"minimise": f"{10 + i}*deaths + costs", "controls": {"u": [0, 3]}, "nominal": True}
                for i in range(n)
            }
        }
    ),
    "stochastic": lambda n: Case(entry={"stochastic": True}, samples={"lhs": 1_000 * n, "sobol": 256}),
    "strains": _strains,
    "fit": _fit,
}
WITHOUT_SIZE = ("seasons", "strains")


def write_case(folder, case, ages, seed):
    """Write model.yaml, study.yaml and their tables, and return the arguments of the same `tbua.analyze`."""
    document = model(ages, seed)
    for key, value in case.model.items():
        document[key] = document[key] | value if isinstance(document.get(key), dict) else value
    entry = {"duration": YEARS, **case.entry}
    study = {
        "format": 1,
        "seed": seed,
        **case.study,
        "samples": case.samples,
        "models": {"seir": {"file": "model.yaml", **entry}},
    }
    for name, content in {"model.yaml": document, "study.yaml": study}.items():
        (folder / name).write_text(yaml.safe_dump(content, sort_keys=False))
    for name, rows in case.tables.items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return {"seed": seed, **case.study, **case.samples, **entry}
