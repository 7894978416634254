"""Seeded hard models, solved by tbua and by its careful reference solver. None may be both `ok` and wrong.

A model is a structure, drawn from the parts below, with its own numbers. Numbers are inputs, so a structure
compiles once for all its models.
"""

import argparse
import time
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from tbua.expressions.functions import TIME, Absolute, Floor, Maximum, Minimum, Step, TableValue, Tanh, symbol
from tbua.expressions.interpolation import Interpolant
from tbua.simulators.ode import reference
from tbua.simulators.ode.runtime.integrate import Task, integrate
from tbua.simulators.ode.schedule import TOLERANCE
from tbua.simulators.ode.system import System
from tbua.simulators.timeline.timed_model import Jump

WORST_ERROR = 1e-4
YEARS = [*[10.0] * 6, *[30.0] * 3, 100.0]
S, E, I, R, V, M = map(symbol, "SEIRVM")  # noqa: E741

# Each is drawn on a log scale. Times are years.
RANGES = {
    "r0": (1.2, 15), "recovery": (0.3, 80), "onset": (0.1, 50), "fast": (1e3, 1e7), "birth": (0.005, 0.1),
    "waning": (0.005, 1), "swing": (0.01, 0.3), "phase": (0.01, 1), "width": (1e-3, 0.1), "cover": (0.02, 0.5),
    "level": (1e-5, 1e-2), "when": (0.05, 0.9), "mutation": (1e-14, 1e-4), "fitness": (0.7, 1.6),
    "people": (1, 1e9), "seed": (1e-7, 1e-2),
}  # fmt: skip
r0, recovery, onset, fast, birth, waning, swing, phase, width, cover, level, when, mutation, fitness, people, _ = map(
    symbol, RANGES
)
span, table, first = map(symbol, ("span", "table", "first"))
ELAPSED, ANGLE = TIME - first, 2 * sp.pi * (TIME - phase)
SEASON = TIME - phase - Floor(TIME - phase)

FORCINGS = {
    "constant": 1,
    "seasonal": 1 + swing * sp.cos(ANGLE),
    "school terms": 1 + swing * (2 * Step(sp.sin(ANGLE)) - 1),
    "table": TableValue(table, TIME),
    "scale-down": 1 - swing * (1 + Tanh((ELAPSED - when * span) / width)),
}
CAMPAIGNS = {
    "none": 0,
    "window of steps": Step(sp.sin(ANGLE)) * Step(-sp.sin(ANGLE - 2 * sp.pi * width)) / width,
    "window of mod": Step(width - SEASON) / width,
    "smooth bump": sp.exp(-((sp.sin(ANGLE / 2) / width) ** 2)) / width,
    "single spike": Maximum(0, 1 - Absolute(ELAPSED - when * span) / width) / width,
    "pulses": 0,
    "while prevalent": Step(I / people - level),
    "in a band": Step(R / people - when) * Step(when + width - R / people),
}
TREATMENTS = {
    "none": 0,
    "up to a capacity": Minimum(cover * recovery * I, level * recovery * people),
    "smooth switch": cover * recovery * I / (1 + sp.exp(-(I / people - level) / (0.1 * level))),
}
LATENCIES = {"none": None, "slow": onset, "stiff": fast}
PARTS = {
    "forcing": FORCINGS, "campaign": CAMPAIGNS, "treatment": TREATMENTS, "latency": LATENCIES,
    "immunity": ("lasting", "waning"), "strains": ("one", "a rare mutant"),
}  # fmt: skip


def system_of(forcing, campaign, treatment, latency, immunity, strains):
    states = [S, I, R, V] + [E] * (latency != "none") + [M] * (strains != "one")
    total, contact, slopes = symbol("N"), symbol("contact"), dict.fromkeys(states, sp.S.Zero)
    flows = [(None, S, birth * people), *((x, None, birth * x) for x in states)]
    flows += [(S, E if E in states else I, contact * I), (I, R, recovery * I + TREATMENTS[treatment])]
    flows += [(S, V, cover * CAMPAIGNS[campaign] * S)]
    if E in states:
        flows += [(E, I, LATENCIES[latency] * E)]
    if M in states:
        flows += [(I, M, mutation * I), (S, M, fitness * contact * M), (M, R, recovery * M)]
    if immunity == "waning":
        flows += [(R, S, waning * R), (V, S, waning * V)]
    for source, target, rate in flows:
        for state, sign in (source, -1), (target, 1):
            if state:
                slopes[state] += sign * rate
    pulse = Jump((first + phase,), ((S, (1 - cover) * S), (V, V + cover * S)), sp.S.One)
    return System(
        tuple(states),
        tuple(slopes.values()),
        integrands=(contact * I,),
        watched=(I, I / total),
        definitions=((total, sp.Add(*states)), (contact, r0 * recovery * FORCINGS[forcing] * S / total)),
        events=(pulse,) if campaign == "pulses" else (),
        infected=tuple(x for x in (E, I, M) if x in states),
    )


def hard_models(seed, count):
    """The parts of one structure, and a task with `count` models of it."""
    rng = np.random.default_rng(seed)
    parts = {name: str(rng.choice(list(choices))) for name, choices in PARTS.items()}
    system, start, years = system_of(**parts), rng.choice([0.0, 2000.0]), rng.choice(YEARS)
    inputs = {name: np.exp(rng.uniform(*np.log(ends), count)) for name, ends in RANGES.items()}
    knots = np.sort(rng.uniform(start, start + years, 20))
    curve = Interpolant.through(knots, rng.uniform(0.5, 1.5, (20, count)), rng.choice(["linear", "step", "smooth"]))
    inputs |= {"span": years, "first": start, "table": curve}
    initial = [{S: inputs["people"], I: inputs["people"] * inputs["seed"]}.get(x, 0.0) for x in system.states]
    return parts, Task(system, count, inputs, initial, start, np.array([start + years]), TOLERANCE)


def results(batch):
    layout = batch.system.layout
    return np.vstack([batch[layout.values], batch[layout.peaks]])


@np.errstate(invalid="ignore")
def errors(one, other):
    """The worst relative difference in each run, of any final value, integral or peak."""
    a, b = results(one), results(other)
    return np.where(a == b, 0, np.abs(a - b) / np.maximum(np.maximum(np.abs(a), np.abs(b)), 1e-250)).max(axis=0)


@dataclass
class Verdicts:
    errors: np.ndarray  # NaN where either solver gave no result
    failed: np.ndarray
    unchecked: np.ndarray  # the reference reached its work limit
    sensitive: np.ndarray  # wrong, but so is the reference after a change of 1e-9 in R0, as in a chaotic model
    restarted: np.ndarray

    @property
    def wrong(self):
        return (self.errors > WORST_ERROR) & ~self.sensitive


def careful_solution(task):
    return reference.integrate(replace(task, tolerance=1e-11), most_evaluations=400_000)


def judge(task):
    (fast, flags), (careful, careful_flags) = integrate(task), careful_solution(task)
    found = np.where((flags == 0) & (careful_flags == 0), errors(fast, careful), np.nan)
    sensitive = np.zeros(task.count, dtype=bool)
    if len(runs := np.flatnonzero(found > WORST_ERROR)):
        own = task.only(runs)
        nudged = replace(own, inputs={**own.inputs, "r0": own.inputs["r0"] * (1 + 1e-9)})
        sensitive[runs] = errors(*(careful_solution(each)[0] for each in (own, nudged))) > WORST_ERROR
    return Verdicts(found, flags != 0, (flags == 0) & (careful_flags != 0), sensitive, fast.restarted)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--structures", type=int, default=100)
    parser.add_argument("--models", type=int, default=10, help="of each structure")
    parser.add_argument("--seed", type=int, default=0, help="of the first structure")
    options, verdicts = parser.parse_args(), []
    for seed in range(options.seed, options.seed + options.structures):
        began, (parts, task) = time.process_time(), hard_models(seed, options.models)
        verdicts.append(found := judge(task))
        notes = {name: np.flatnonzero(getattr(found, name)) for name in ("wrong", "sensitive", "failed", "unchecked")}
        print(
            f"{seed}: {', '.join(parts.values())}; {time.process_time() - began:.1f} s;",
            f"worst {np.nanmax(found.errors, initial=0):.0e}",
            *(f"{name} {runs}" for name, runs in notes.items() if len(runs)),
            flush=True,
        )
    total = Verdicts(*(np.concatenate(column) for column in zip(*(vars(x).values() for x in verdicts), strict=True)))
    print(f"\n{len(total.errors)} models; median error {np.nanmedian(total.errors):.0e}")
    print(f"ok and more than {WORST_ERROR:g} off: {total.wrong.sum()}")
    print(f"chaotic: {total.sensitive.sum()}; with a restart: {(total.sensitive & total.restarted).sum()}")
    print(f"failed with a reason: {total.failed.sum()}; past the reference's work limit: {total.unchecked.sum()}")
    raise SystemExit(int(total.wrong.any()))


if __name__ == "__main__":
    main()
