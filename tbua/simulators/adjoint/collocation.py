"""The adjoint equations λ' = -Aᵀλ - b, solved backwards by two-point Gauss collocation.

The method has order 4 and is A-stable. It reads no point on the edge of a step, so jumps may lie there.
"""

import math
from collections.abc import Mapping

import numpy as np

_ROOT = math.sqrt(3)
POINTS = np.array([0.5 - _ROOT / 6, 0.5 + _ROOT / 6])  # as shares of a step


def costates(widths: np.ndarray, slopes: np.ndarray, jumps: Mapping[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return (λ, 1) at the points [step, point, draw, state], and at each step's [start or end, step, draw, state].

    `slopes` [step, point, draw, row, state] has the derivatives of the rates, and last of the integrand.
    `jumps` has the matrices [draw, row, row] that take (λ, 1) from after an edge to before it.
    """
    steps, _, draws, rows, states = slopes.shape
    scaled = np.zeros((2, steps, draws, rows, rows))
    scaled[..., :states, :] = slopes.transpose(1, 0, 2, 4, 3) * widths[:, None, None, None]
    (early, late), unit = scaled, np.eye(rows)
    # With y at the step's end, the stages solve late·Y = 3(Y - y) + (2√3 - 3)(Z - y)
    # and early·Z = 3(Z - y) - (2√3 + 3)(Y - y). The first gives Z from Y.
    late, early = late - 3 * unit, early - 3 * unit
    to_late = np.linalg.solve(early @ late + 3 * unit, (12 - 6 * _ROOT) * unit - 2 * _ROOT * early)
    to_early = (late @ to_late + 2 * _ROOT * unit) / (2 * _ROOT - 3)
    across = unit + _ROOT * (to_early - to_late)
    ends, value = np.empty((2, steps, draws, rows, 1)), np.broadcast_to(unit[:, -1:], (draws, rows, 1))
    for step in range(steps - 1, -1, -1):
        ends[1, step] = value = jumps[step + 1] @ value if step + 1 in jumps else value
        value = np.matmul(across[step], value, out=ends[0, step])
    return np.stack([to_early @ ends[1], to_late @ ends[1]], axis=1)[..., 0], ends[..., 0]
