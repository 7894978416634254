"""tbua and its peers on the same draws, on one core, and tbua's accuracy over the seven models."""

import atexit
import multiprocessing
import os
import time
from contextlib import contextmanager
from functools import cache, partial
from unittest import mock

import numpy as np
import peers
from workloads import Stratified, Workload, shipped

import tbua
from tbua.model.study import Timeline
from tbua.processor import processor
from tbua.simulators.factory import simulator_for

PEAK_ERROR = 1e-6
CHECKED_DRAWS, TIMED_DRAWS = 128, 200_000
REFERENCE_TOLERANCE = 1e-15


def timer(solve, draws, budget=0.4, clock=time.process_time):
    """A function that gives the seconds a run, over as many of the draws as fit the budget."""

    def one_pass():
        began = clock()
        solve(draws[:count])
        return (clock() - began) / count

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

    def error_of(solve):
        # A few draws rule out most settings cheaply.
        first = worst_error(solve(draws[:16]), reference[:16])
        return worst_error(solve(draws[:CHECKED_DRAWS]), reference) if first <= PEAK_ERROR else first

    for name, solver_at, *trials in families:
        for tolerance in peers.TOLERANCES:
            if all(error_of(trial_at(tolerance)) <= PEAK_ERROR for trial_at in trials):
                solve = solver_at(tolerance)
                if (error := error_of(solve)) <= PEAK_ERROR:
                    found.append((timer(solve, draws), error, f"{name}, tolerance {tolerance:g}"))
                    break
    return found[best_of([one_pass for one_pass, _, _ in found], rounds=2).argmin()]


def worst_error(found, reference):
    return np.abs(found / reference - 1).max()


def evaluator(work, workers=1):
    model = tbua.load_model(work.file)
    return lambda draws: tbua.evaluate(model, draws, duration=work.duration, workers=workers)


@cache
def own_entry(file, duration, peaks_alone):
    """tbua's timer, and its peaks on the checked draws."""
    work = Workload("", file, duration)
    table, peaks = work.draws(TIMED_DRAWS), [name for name, x in work.model.outcomes.items() if x.kind == "peak"]
    simulator = simulator_for(work.model, Timeline(duration), workers=1)
    solve = (lambda draws: simulator.run(dict(draws.items()), outcomes=peaks)) if peaks_alone else evaluator(work)
    found = solve(table[:CHECKED_DRAWS])
    return timer(solve, table), np.transpose([found[name] for name in peaks])


def own_pass(*case):
    return own_entry(*case)[0]()


def own_peaks(*case):
    return own_entry(*case)[1]


def own_process(level):
    """A way to call functions in another process, since the processor to compile for is fixed when tbua is imported."""
    with mock.patch.dict(os.environ, {"TBUA_CPU": level}):
        pool = multiprocessing.get_context("spawn").Pool(1)
    atexit.register(pool.terminate)
    return lambda function, *arguments: pool.apply(function, arguments)


def compare(work, contenders, processes):
    draws, entries = work.draws(TIMED_DRAWS).to_numpy(), {}
    reference = peers.heyoka_solver(work, REFERENCE_TOLERANCE)(draws[:CHECKED_DRAWS])
    for peaks_alone, name in (False, "`tbua.evaluate`"), (True, "tbua, the peaks alone"):
        for setting, call in processes.items():
            case = work.file, work.duration, peaks_alone
            entries[name, setting] = partial(call, own_pass, *case), worst_error(call(own_peaks, *case), reference)
    for name, families in contenders.items():
        one_pass, error, setting = best_setting(families, draws, reference)
        entries[name, setting] = one_pass, error
    times = best_of([one_pass for one_pass, _ in entries.values()])
    for ((name, setting), (_, error)), seconds in zip(entries.items(), times, strict=True):
        cells = [work.title, name, setting, f"{seconds * 1e6:,.1f}", f"{error:.0e}"]
        cells += [f"{seconds / own:,.1f}" for own in times[: len(processes)]]
        print(f"| {' | '.join(cells)} |", flush=True)


@contextmanager
def one_core():
    """JAX and BLAS would take more. Only Linux can hold them to one."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@one_core()
def side_by_side():
    models = shipped()
    processes = {"this processor": own_process("")}
    if "+avx512vl" in processor()[1]:
        processes["AVX2 alone"] = own_process("x86-64-v3")
    print("| Model | Solver | Best setting | µs a run | Peak error |", *(f"Times tbua's, {x} |" for x in processes))
    print("|-|-|-|-:|-:|" + "-:|" * len(processes))
    for work in models["andrawus2020"], models["gilbert2019"], Stratified(15), Stratified(60):
        is_stiff = work is models["gilbert2019"]
        contenders = {
            "`solve_ivp`": peers.scipy_families(work, ["LSODA"] if is_stiff else ["LSODA", "RK45", "DOP853"]),
            "libRoadRunner": peers.roadrunner_families(work),
            "heyoka": peers.heyoka_families(work),
        }
        if isinstance(work, Stratified):
            contenders["diffrax"] = peers.diffrax_families(work)
        compare(work, contenders, processes)


@one_core()
def closest_peers():
    """The closest peer alone, at the settings that `side_by_side` finds best."""

    def heyoka(tolerance, widen=1):
        return partial(peers.heyoka_solver, tolerance=tolerance, widen=widen, unrolled=True)

    def roadrunner(work):
        return dict(peers.roadrunner_families(work))["CVODE, 51 points"](1e-7)

    print("| Model | tbua, µs a run | Peak error | Peer | µs a run | Peak error | Ratio |\n|-" + "|-:" * 6 + "|")
    for work, name, solver_of in (
        (shipped()["andrawus2020"], "heyoka", heyoka(3e-6, widen=2)),
        (shipped()["gilbert2019"], "libRoadRunner", roadrunner),
        (Stratified(15), "heyoka", heyoka(1e-3)),
        (Stratified(60), "heyoka", heyoka(1e-3)),
    ):
        draws, peer = work.draws(TIMED_DRAWS).to_numpy(), solver_of(work)
        reference = peers.heyoka_solver(work, REFERENCE_TOLERANCE)(draws[:CHECKED_DRAWS])
        one_pass, peaks = own_entry(work.file, work.duration, False)
        ours, theirs = 1e6 * best_of([one_pass, timer(peer, draws)], rounds=5)
        errors = [f"{worst_error(found, reference):.0e}" for found in (peaks, peer(draws[:CHECKED_DRAWS]))]
        cells = [work.title, f"{ours:.1f}", errors[0], name, f"{theirs:.1f}", errors[1], f"{theirs / ours:.1f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def scaling():
    work = shipped()["andrawus2020"]
    draws = work.draws(2_000_000)
    cases = (2_000_000, 1), (2_000_000, 2), (200_000, 1)
    whole, shared, tenth = best_of(
        [timer(evaluator(work, n), draws[:count], np.inf, time.perf_counter) for count, n in cases], 5
    )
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
