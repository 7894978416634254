"""tbua and its peers on the same draws, on one core, and tbua's accuracy over the seven models."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import peers
from workloads import Stratified, shipped

import tbua

PEAK_ERROR = 1e-6
CHECKED_DRAWS = 128
REFERENCE_TOLERANCE = 1e-15


def timer(solve, draws, budget=0.4):
    """A function that gives the seconds a run, over as many of the draws as fit the budget."""

    def one_pass():
        began = time.perf_counter()
        solve(draws[:count])
        return (time.perf_counter() - began) / count

    count = 32
    while one_pass() * count < budget / 2 and count < len(draws):
        count = min(len(draws), count * 2)
    return one_pass


def best_of(timers, rounds=7):
    """The timers take turns, so that a slow spell of the machine does not favour one."""
    return np.min([[one_pass() for one_pass in timers] for _ in range(rounds)], axis=0)


def best_setting(families, draws, reference):
    """Of each family's loosest tolerance that keeps the peak error, the fastest."""
    found = []
    for name, solver_at in families:
        for tolerance in peers.TOLERANCES:
            solve = solver_at(tolerance)
            # A few draws rule out most settings cheaply.
            if all((error := worst_error(solve(draws[:n]), reference[:n])) <= PEAK_ERROR for n in (16, CHECKED_DRAWS)):
                found.append((timer(solve, draws), error, f"{name}, tolerance {tolerance:g}"))
                break
    return found[best_of([one_pass for one_pass, _, _ in found], rounds=2).argmin()]


def worst_error(found, reference):
    return np.abs(found / reference - 1).max()


def evaluator(work, workers=1):
    model = tbua.load_model(work.file)
    return lambda draws: tbua.evaluate(model, draws, duration=work.duration, workers=workers)


def compare(work, contenders):
    table = work.draws(200_000)
    draws, evaluate = table.to_numpy(), evaluator(work)
    reference = peers.heyoka_solver(work, REFERENCE_TOLERANCE)(draws[:CHECKED_DRAWS])
    error = worst_error(evaluate(table[:CHECKED_DRAWS])[list(work.peaks)].to_numpy(), reference)
    entries = {"`tbua.evaluate`": (timer(evaluate, table), error, "none to set")}
    entries |= {name: best_setting(families, draws, reference) for name, families in contenders.items()}
    times = best_of([one_pass for one_pass, _, _ in entries.values()])
    for (name, (_, error, setting)), seconds in zip(entries.items(), times, strict=True):
        print(f"| {work.title} | {name} | {setting} | {seconds * 1e6:,.1f} | {error:.0e} | {seconds / times[0]:,.1f} |")


def side_by_side():
    models, aged = shipped(), Stratified(15)
    print("| Model | Solver | Best setting | µs a run | Peak error | Times tbua's |\n|-|-|-|-:|-:|-:|")
    for work in models["andrawus2020"], models["gilbert2019"], aged, Stratified(60):
        is_stiff = work is models["gilbert2019"]
        contenders = {
            "`solve_ivp`": peers.scipy_families(work, ["LSODA"] if is_stiff else ["LSODA", "RK45", "DOP853"]),
            "libRoadRunner": peers.roadrunner_families(work),
            "heyoka": peers.heyoka_families(work),
        }
        if isinstance(work, Stratified):
            contenders["diffrax"] = peers.diffrax_families(work)
        compare(work, contenders)
    print(f"\nFirst `evaluate` of 60 compartments, in a new process with an empty cache: {first_call(aged):.1f} s")


def first_call(work):
    script = "import sys, tbua; tbua.evaluate(tbua.load_model(sys.argv[1]), duration=50)"
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", script, work.file], env=os.environ | {"TBUA_CACHE": cache}, check=True)
        return time.perf_counter() - began


def scaling():
    work = shipped()["andrawus2020"]
    draws = work.draws(2_000_000)
    cases = (2_000_000, 1), (2_000_000, 2), (200_000, 1)
    whole, shared, tenth = best_of([timer(evaluator(work, n), draws[:count], budget=np.inf) for count, n in cases], 5)
    print(f"Two workers against one, on 2,000,000 runs: {whole / shared:.2f} times as fast")
    print(f"2,000,000 runs against 200,000: {10 * whole / tenth:.2f} times the time")


def accuracy():
    print("| Model | Worst peak error in 2,000 draws, 400 of them corners | Failed runs |\n|-|-:|-:|")
    for work in shipped().values():
        draws = work.draws(2000, corners=400)
        runs = evaluator(work)(draws)
        reference = peers.heyoka_solver(work, REFERENCE_TOLERANCE)(draws.to_numpy())
        error = worst_error(runs[list(work.peaks)].to_numpy(), reference)
        print(f"| {work.title} | {error:.1e} | {(runs['status'] != 'ok').sum()} |", flush=True)
