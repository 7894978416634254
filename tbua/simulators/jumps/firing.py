"""What an event changes in its own lane: one channel's clock and a few compartments. Numba compiles this."""

import math
from typing import Any

import numpy as np

from tbua.simulators.jumps.fields import FIRED, RUNG, STOPS
from tbua.simulators.ode.runtime.driver import LANES, compiled

_LAYERS, _TAIL = 1024, 9.256164544265545  # with this start of the tail, the layers' areas are equal
_LAST_LAYER, _LOW_BITS = np.uint64(_LAYERS - 1), 2**32 - 1
_GOLDEN, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def _layer_widths() -> np.ndarray:
    """Return the widths of rectangles of one area, whose stack covers exp(-x). The lowest stands for the tail too."""
    area, widths = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()
_HEIGHTS = np.exp(-_WIDTHS)


@compiled
def _scrambled(bits: Any) -> Any:
    """Return SplitMix64's number for a state."""
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@compiled
def _uniform(bits: Any) -> Any:
    return np.int64((bits >> np.uint64(11)) | np.uint64(1)) * 2.0**-53


@compiled
def _is_under_curve(x: float, layer: Any, share: float) -> Any:
    """Return whether the point at this share of a layer's height is under exp(-x). The driver can call no library."""
    above = layer + np.uint64(1)
    beyond, gap = x - _WIDTHS[above], (1 - share) * (_HEIGHTS[above] - _HEIGHTS[layer])
    term, n = -beyond * _HEIGHTS[above], 2
    # The terms of the curve's series alternate and shrink, so a few decide the sign of the gap.
    while abs(gap) < abs(term):
        gap, term, n = gap + term, -term * beyond / n, n + 1
    return gap > 0


@compiled
def _past_edge(bits: Any) -> Any:
    """Return the exponential number of bits whose point may be above the curve, as it is in 0.6% of cases."""
    passed = 0.0
    while True:
        layer = bits & _LAST_LAYER
        x = _uniform(bits) * _WIDTHS[layer]
        bits = _scrambled(bits + _GOLDEN)
        if x < _WIDTHS[layer + np.uint64(1)] or (layer and _is_under_curve(x, layer, _uniform(bits))):
            return passed + x
        passed += 0.0 if layer else _TAIL  # the tail is the whole distribution again
        bits = _scrambled(bits + _GOLDEN)


@compiled
def exponential(key: Any, place: Any) -> Any:
    """Return a key's unit exponential number at a place, by the ziggurat method (Marsaglia and Tsang 2000)."""
    bits = _scrambled(np.uint64(key) + np.uint64(place) * _GOLDEN)
    x = _uniform(bits) * _WIDTHS[bits & _LAST_LAYER]
    return x if x < _WIDTHS[(bits & _LAST_LAYER) + np.uint64(1)] else _past_edge(bits)


@compiled
def fire(
    work: Any, bits: Any, first: int, places: Any, steps: Any, width: int, key: int, clocks: int, draws: int
) -> Any:
    """Make the events that were chosen in the workspace at `first`, and return how many of its lanes ask to stop.

    `bits` is `work` as integers. Row n of `places` and `steps` has the changes of channel n, counted from 1.
    """
    for lane in range(first, first + LANES):
        rung = bits[RUNG * LANES + lane] & _LOW_BITS
        if rung > 0:
            own = rung * LANES + lane
            work[clocks + own] = exponential(bits[key + lane], bits[draws + own])
            bits[draws + own] += 1
            row = bits[FIRED * LANES + lane] & _LOW_BITS
            work[places[row] + lane] += steps[row]
            work[places[row + 1] + lane] += steps[row + 1]
    for change in range(2, width):
        for lane in range(first, first + LANES):
            row = bits[FIRED * LANES + lane] & _LOW_BITS
            work[places[row + change] + lane] += steps[row + change]
    stops = 0
    for lane in range(first, first + LANES):
        stops += bits[STOPS * LANES + lane] != 0
    return stops
