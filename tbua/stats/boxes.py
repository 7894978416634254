"""The box of a few inputs in which the rows of interest gather, by PRIM (Friedman and Fisher 1999).

A box is [input, (low, high)], with infinite ends where it does not restrict.
"""

import numpy as np

_PEELED = 0.05  # of the rows in the box, in one step
_FEWEST_INSIDE = 10
_MOST_INPUTS = 3
# A side stays if it adds this much chi-squared, which the best of all cuts rarely does by chance, and this share.
_EVIDENCE, _WORTH_SAYING = 15.0, 0.03
_OPEN = (-np.inf, np.inf)


def inside(inputs: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Mark the rows of `inputs[input, row]` that lie in the box."""
    closed = np.isfinite(box).any(axis=1)
    return ((inputs[closed] >= box[closed, :1]) & (inputs[closed] <= box[closed, 1:])).all(axis=0)


def correlation(hits: np.ndarray | int, size: np.ndarray | int, marked: np.ndarray) -> np.ndarray:
    """Return the correlation of being marked with being in a box of `size` rows, of which `hits` are marked."""
    n, share = len(marked), marked.mean()
    spread = np.sqrt(np.multiply(size, n - size) * share * (1 - share))
    return (hits - size * share) / np.where(spread > 0, spread, np.inf)


def find_box(inputs: np.ndarray, marked: np.ndarray, effective: float) -> np.ndarray:
    """Return the box that best tells the marked rows from the rest. The rows are worth `effective` independent ones."""

    def fit(box: np.ndarray) -> float:
        within = inside(inputs, box)
        return max(float(correlation(marked[within].sum(), within.sum(), marked)), 0.0) ** 2

    box = max(_peelings(inputs, marked), key=fit)
    while sides := np.argwhere(np.isfinite(box)).tolist():
        count = np.isfinite(box).any(axis=1).sum()
        if count <= 2 * _MOST_INPUTS:
            for axis, end in 2 * sides:
                box[axis, end] = _best_edge(inputs, marked, box, axis, end)
        without = max(
            (_opened(box, axis, end) for axis, end in sides if np.isfinite(box[axis, end])), key=fit, default=box
        )
        if count <= _MOST_INPUTS and fit(box) - fit(without) > max(_EVIDENCE / effective, _WORTH_SAYING * fit(box)):
            break
        box = without
    return box


def _peelings(inputs: np.ndarray, marked: np.ndarray) -> list[np.ndarray]:
    """Return nested boxes. Each lacks the slice of the last that had the smallest share of marked rows."""
    boxes = [np.tile(_OPEN, (len(inputs), 1))]
    while len(marked) > 2 * _FEWEST_INSIDE and marked.any() and not marked.all():
        rank, last = int(np.ceil(_PEELED * len(marked))), len(marked) - 1
        # [input, end, row], with the upper end mirrored. A slice takes all ties of its last value.
        mirrored = np.stack([inputs, -inputs], axis=1)
        sliced = mirrored <= np.partition(mirrored, rank - 1, axis=2)[..., rank - 1 : rank]
        sizes = sliced.sum(axis=2)
        shares = np.where(sizes <= last, (sliced & marked).sum(axis=2) / sizes, np.inf)
        if np.isinf(shares.min()):
            break
        # Of slices with the same share, as those without a marked row, take the one whose half holds the fewest.
        halves = mirrored <= np.median(mirrored, axis=2, keepdims=True)
        order = np.lexsort([((halves & marked).sum(axis=2) / halves.sum(axis=2)).ravel(), shares.ravel()])
        axis, end = divmod(int(order[0]), 2)
        inputs, marked = inputs[:, ~sliced[axis, end]], marked[~sliced[axis, end]]
        boxes.append(boxes[-1].copy())
        boxes[-1][axis, end] = inputs[axis].max() if end else inputs[axis].min()
    return boxes


def _opened(box: np.ndarray, axis: int, end: int) -> np.ndarray:
    opened = box.copy()
    opened[axis, end] = _OPEN[end]
    return opened


def _best_edge(inputs: np.ndarray, marked: np.ndarray, box: np.ndarray, axis: int, end: int) -> float:
    """Return the best place for one side, with the others held: PRIM's pasting, to the row."""
    rows, sign = inside(inputs, _opened(box, axis, end)), 1 if end else -1
    values, counts_at = np.unique(sign * inputs[axis, rows], return_inverse=True)
    hits, sizes = np.bincount(counts_at, marked[rows]).cumsum(), np.bincount(counts_at).cumsum()
    best = int(correlation(hits, sizes, marked).argmax())
    return sign * float(np.append(values, np.inf)[best : best + 2].mean())
