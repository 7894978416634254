"""Claims about a figure: a quantity rises or falls, along a parameter or over time; it dies out, or it persists."""

from collections.abc import Mapping, Sequence

import numpy as np

from tbua.analyses.audit.findings import ClaimCheck, shown
from tbua.analyses.audit.readings import ClaimPoint, Recomputer
from tbua.expressions.functions import TIME
from tbua.model.claims import Subject, TrendStatement
from tbua.simulators.runs import ACCURACY
from tbua.stats.paired import direction

_TIMES = 501
# The long run, in durations. A trough can pass for extinction on the paper's own time scale.
_HORIZONS = (10, 100, 1_000)
_TIMES_IN_WINDOW = 41
_EXTINCT = 1e-9  # of the largest value in the run
_LEVEL = 0.5  # of the level at the horizon before
_SETTLED = 0.99  # of the level at the same horizon


def judge_trend(recomputer: Recomputer, subject: Subject, said: TrendStatement, values: ClaimPoint) -> ClaimCheck:
    if said.vary:
        return _along_parameters(recomputer, subject, said, values)
    if said.trend in ("rises", "falls"):
        return _over_time(recomputer, subject, said, values)
    return _long_run(recomputer, subject, said, values)


def _moves_as_claimed(said: TrendStatement, found: np.ndarray) -> bool | None:
    if not np.isfinite(found).all():
        return None
    return bool((direction(found[:-1], found[1:], ACCURACY) == (1 if said.trend == "rises" else -1)).all())


def _along_parameters(recomputer: Recomputer, subject: Subject, said: TrendStatement, values: ClaimPoint) -> ClaimCheck:
    settings = [dict(zip(said.vary, row, strict=True)) for row in zip(*said.vary.values(), strict=True)]
    readings = [recomputer.readings(subject, {**values, **setting}) for setting in settings]
    found = np.array([each[0].value if len(each) == 1 else np.nan for each in readings])
    holds = _moves_as_claimed(said, found)
    gap = "" if holds is not None else ", and at some of these it has no single value"
    note = f"{subject.described}, with {_listed(said.vary)}{gap}"
    return ClaimCheck(holds, said.trend, ", ".join(shown(value, 4) or "none" for value in found), note)


def _listed(vary: Mapping[str, Sequence[float]]) -> str:
    names_by_list: dict[str, list[str]] = {}
    for name, values in vary.items():
        names_by_list.setdefault(", ".join(f"{value:g}" for value in values), []).append(name)
    return " and ".join(" = ".join([*names, text]) for text, names in names_by_list.items())


def _over_time(recomputer: Recomputer, subject: Subject, said: TrendStatement, values: ClaimPoint) -> ClaimCheck:
    curve = recomputer.curve(subject, values, np.linspace(0, subject.duration, _TIMES))
    holds = _moves_as_claimed(said, curve[[0, -1]])
    if holds is None:
        return ClaimCheck(None, said.trend, "", "the run fails")
    steps = direction(curve[:-1], curve[1:], ACCURACY)
    detour = ", and it is not monotonic in between" if (steps > 0).any() and (steps < 0).any() else ""
    note = f"{subject.text} at t = {subject.start:g} and {subject.start + subject.duration:g}{detour}"
    return ClaimCheck(holds, said.trend, f"{shown(curve[0], 4)}, {shown(curve[-1], 4)}", note)


def _long_run(recomputer: Recomputer, subject: Subject, said: TrendStatement, values: ClaimPoint) -> ClaimCheck:
    """Judge a long-run claim by the largest value in each horizon's second half: a cycle counts by its peaks."""
    first = np.linspace(0, 1, _TIMES_IN_WINDOW)
    # A solver that follows a season or events, or has a cap on its step, cannot stride through the long run.
    model = recomputer.model
    is_slow = TIME.name in model.reads(model.rates.values()) or np.isfinite(model.max_step) or bool(model.events)
    # Uneven times, which a period cannot fall in step with.
    windows = [np.geomspace(h / 2, h, _TIMES_IN_WINDOW) for h in (_HORIZONS[:-1] if is_slow else _HORIZONS)]
    times = subject.duration * np.array([first, *windows])
    curves = recomputer.curve(subject, values, times.ravel()).reshape(times.shape)
    reached = np.isfinite(curves).all(axis=1).cumprod().astype(bool)
    times, curves = times[reached], curves[reached]
    printed = said.trend.replace("_", " ")
    if len(curves) < 2:
        return ClaimCheck(None, printed, "", "the run fails before the long run")
    levels = np.abs(curves).max(axis=1)
    negligible = _EXTINCT * levels.max()
    ends = [shown(value, 4) if abs(value) > negligible else "about 0" for value in curves[:, -1]]
    in_turn = ", ".join(f"{end} at t = {subject.start + time:g}" for end, time in zip(ends, times[:, -1], strict=True))
    note = f"{subject.text} is {in_turn}"
    if levels[-1] <= negligible:
        return ClaimCheck(said.trend == "dies_out", printed, "dies out", note)
    if levels[-1] >= _LEVEL * levels[-2] or abs(curves[-1, -1]) >= _SETTLED * levels[-1]:
        return ClaimCheck(said.trend == "persists", printed, "persists", note)
    return ClaimCheck(None, printed, "still falling", note)
