"""The rule for failed runs, and where in the parameter space they fail."""

from collections.abc import Mapping

import numpy as np

from tbua.results import notes

_MOST_CONDITIONS = 3
_ROWS_TO_SEARCH = 100_000
# A condition counts if its chi-squared exceeds this, which the best of all cuts rarely does by chance.
_EVIDENCE = 25.0
_RUNS_AT_A_LEVEL = 10
_SIDES = {"<": np.less, "≤": np.less_equal, ">": np.greater, "≥": np.greater_equal}


def too_many_failed(failed: int, rows: int) -> bool:
    """Whether over 1% of the rows failed, so that the rest would describe another distribution."""
    return 100 * failed > rows


def dropped_note(failed: int, rows: int) -> str:
    return notes.DROPPED(failed=failed, rows=rows) if failed else ""


def refusal_note(failed: int, rows: int, region: str, unit: str = "rows") -> str:
    return notes.TOO_MANY_FAILED(failed=failed, rows=rows, unit=unit, region=region)


def failure_region(draws: Mapping[str, np.ndarray], failed: np.ndarray) -> str:
    """Describe where runs fail, as in "runs fail where a < 0.1 (100% of the runs there, 100% of the failures)"."""
    if failed.all():
        return "every run fails"
    failed = failed[:_ROWS_TO_SEARCH]
    draws = {name: values[:_ROWS_TO_SEARCH] for name, values in draws.items()}
    regions: list[str] = []
    remaining = np.ones(len(failed), dtype=bool)
    while len(regions) < _MOST_CONDITIONS and (failed & remaining).sum() > 0.1 * failed.sum():
        conditions, inside = _box(draws, failed, remaining)
        if not conditions:
            break
        caught = (failed & inside).sum()
        shares = f"{caught / inside.sum():.0%} of the runs there, {caught / failed.sum():.0%} of the failures"
        regions.append(f"where {' and '.join(conditions)} ({shares})")
        remaining &= ~inside
    return f"runs fail {' and '.join(regions)}" if regions else "the failures gather in no one parameter's range"


def _box(draws: Mapping[str, np.ndarray], failed: np.ndarray, rows: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Find a box of failing runs within `rows`, by one cut at a time that best parts them from the rest."""
    limits: dict[tuple[str, str], float] = {}
    for _ in range(_MOST_CONDITIONS):
        cuts = {name: _best_cut(values[rows], failed[rows]) for name, values in draws.items()}
        name = max(cuts, key=lambda name: cuts[name][0], default=None)
        if name is None or cuts[name][0] < _EVIDENCE:
            break
        _, side, limit = cuts[name]
        limits[name, side] = limit
        rows = rows & _SIDES[side](draws[name], limit)
    return [f"{name} {side} {limit:.4g}" for (name, side), limit in limits.items()], rows


def _best_cut(values: np.ndarray, failed: np.ndarray) -> tuple[float, str, float]:
    """Return the chi-squared, the failing side and the place of the cut that best parts failed runs from the rest."""
    share = failed.mean()
    order = np.argsort(values, kind="stable")
    values, below = values[order], np.arange(1, len(values))
    if share in (0, 1) or not (values[1:] > values[:-1]).any():
        return 0.0, "<", np.nan
    excess = np.cumsum(failed[order])[:-1] - share * below
    score = excess**2 / (share * (1 - share) * below * (1 - below / len(values))) * (values[1:] > values[:-1])
    best = np.argmax(score)
    side, closed, last = ("<", "≤", values[best]) if excess[best] > 0 else (">", "≥", values[best + 1])
    # On a grid of levels, as in Morris's design, nothing is known of the wide gap up to the next one.
    if np.count_nonzero(values == last) >= _RUNS_AT_A_LEVEL:
        return score[best], closed, last
    return score[best], side, (values[best] + values[best + 1]) / 2
