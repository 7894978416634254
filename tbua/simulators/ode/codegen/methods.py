"""One step of each integration method, as graph nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tbua.compute.derivatives import TIME_DIRECTION, Tangent, tangents
from tbua.compute.graph import Node, balanced, weighted
from tbua.compute.lu import SparseLU

SlopeFunction = Callable[[Node, Sequence[Node]], list[Node]]
ArraySum = Callable[[Node], Node]  # of an array's elements

MOST_PRODUCTS = 8_000_000  # in the factors of a stiff step; with more, the explicit solver keeps the run


@dataclass(frozen=True)
class StepCurve:
    """One component over a step: (1 - x) start + x end + x (1 - x) (bow[0] + bow[1] x + bow[2] x²), x in [0, 1]."""

    start: Node
    end: Node
    bow: Sequence[Node]
    start_rise: Node  # derivatives in x
    end_rise: Node

    def at(self, x: Node) -> tuple[Node, Node]:
        """Return the value and its derivative in x."""
        a, b, c = self.bow
        bow, change = a + x * (b + x * c), self.end - self.start
        value = self.start + x * (change + (1 - x) * bow)
        return value, change + (1 - 2 * x) * bow + x * (1 - x) * (b + 2 * x * c)

    def middle_control(self) -> Node:
        """Return the third of its five Bézier points. The others follow from its ends."""
        return self.start + 0.5 * self.start_rise + (self.bow[1] - self.bow[0]) * (1 / 6)


@dataclass(frozen=True)
class SolverStep:
    curves: list[StepCurve]
    errors: list[Node]
    # The curve of a sum of a large model's states. It follows from the sum at each stage, without their own curves.
    curve_of: Callable[[ArraySum], StepCurve]
    end_slopes: list[Node] | None = None  # where the next step can start from them
    unsound: Node | None = None  # lanes whose step must be retried, whatever its error
    # What is left of errors in the components once the fast ones have died away.
    damped: Callable[[list[Node]], list[Node]] = list


_DEFECT_AT = 0.6  # in the widest gap between the explicit method's stages


def with_defect(step: SolverStep, slopes: SlopeFunction, t: Node, h: Node) -> SolverStep:
    """Return the step with a second estimate of its error: how far its curves miss the equations, between its stages.

    A step that is far too long for a sharp turn can pass one estimate by chance, but hardly both.
    """
    x = t.graph.node(_DEFECT_AT)
    values, rises = zip(*(curve.at(x) for curve in step.curves), strict=True)
    defects = step.damped([h * slope - rise for slope, rise in zip(slopes(t + x * h, values), rises, strict=True)])
    errors = [abs(a).at_least(abs(b)) for a, b in zip(step.errors, defects, strict=True)]
    return replace(step, errors=errors)


# Tsitouras's explicit 5(4) pair with its interpolant of order 4 (Tsitouras 2011).
_EXPLICIT_A = (
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)
_EXPLICIT_TIMES = (0.161, 0.327, 0.9, 0.9800255409045097, 1, 1)
_EXPLICIT_ERROR = (
    -0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 1 / 66,
)  # fmt: skip
_EXPLICIT_BOW = (
    -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5,
)  # fmt: skip


def explicit_step(
    slopes: SlopeFunction, t: Node, h: Node, start: Sequence[Node], start_slopes: Sequence[Node]
) -> SolverStep:
    stages = [[slope] for slope in start_slopes]
    for weights, time in zip(_EXPLICIT_A, _EXPLICIT_TIMES, strict=True):
        # The newest slope comes last and passes through one operation: each stage waits for it.
        older, newest = (*weights[:-1], 0), h * weights[-1]
        point = [y + h * weighted(older, k) + newest * k[-1] for y, k in zip(start, stages, strict=True)]
        for k, slope in zip(stages, slopes(t + time * h, point), strict=True):
            k.append(slope)

    def curve(y: Node, end: Node, *k: Node) -> StepCurve:
        first, last, quartic = h * k[0], h * k[-1], h * weighted(_EXPLICIT_BOW, k)
        change = end - y
        return StepCurve(y, end, (first - change, 2 * change - first - last + quartic, -quartic), first, last)

    blocks = [(y, end, *k) for y, end, k in zip(start, point, stages, strict=True)]
    return SolverStep(
        curves=[curve(*block) for block in blocks],
        errors=[h * weighted(_EXPLICIT_ERROR, k) for k in stages],
        curve_of=lambda total: curve(*map(total, blocks[0])),
        end_slopes=[k[-1] for k in stages],
    )


# Rodas5P: a stiffly accurate Rosenbrock 5(4) pair with an interpolant of order 4 (Steinebach 2023).
_GAMMA = 0.21193756319429014
_A6 = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946)
_STIFF_A = (
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _A6,
    (*_A6, 1.0),
    (*_A6, 1.0, 1.0),
)
_STIFF_C = (
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627),
)  # fmt: skip
_STIFF_TIMES = (0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1)
_STIFF_DRIFTS = (-0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0, 0, 0)
_STIFF_BOW = (
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722),
)  # fmt: skip


@dataclass(frozen=True)
class Linearized:
    """The equations at the start of a stiff step."""

    slopes: list[Node]
    drifts: list[Node]  # the slopes' derivatives in time, times the step
    solve: Callable[[Sequence[Node]], list[Node]]  # with the step's matrix
    unsound: Node


def step_matrix(jacobian: Sequence[Tangent], h: Node) -> tuple[list[dict[int, Node]], list[Node]]:
    """Return the matrix that each stage solves with, and the drifts."""
    zero = h.graph.node(0)
    drifts = [h * row.get(TIME_DIRECTION, zero) for row in jacobian]
    matrix = [{j: -cell for j, cell in row.items() if j != TIME_DIRECTION} for row in jacobian]
    for i, row in enumerate(matrix):
        row[i] = row.get(i, zero) + 1 / h * (1 / _GAMMA)
    return matrix, drifts


def directions(t: Node, start: Sequence[Node]) -> dict[Node, Tangent]:
    one = t.graph.node(1)
    return {y: {i: one} for i, y in enumerate(start) if not y.steady} | {t: {TIME_DIRECTION: one}}


def linearize(slopes: SlopeFunction, t: Node, h: Node, start: Sequence[Node]) -> Linearized:
    first = slopes(t, start)
    matrix, drifts = step_matrix(tangents(first, directions(t, start)), h)
    factors = SparseLU(t.graph, dict(enumerate(matrix)), MOST_PRODUCTS)

    def solve(side: Sequence[Node]) -> list[Node]:
        solution = factors.solve(dict(enumerate(side)))
        return [solution.get(i, t.graph.node(0)) for i in range(len(side))]

    # A short enough step makes every pivot positive, so lanes with another retry.
    return Linearized(first, drifts, solve, balanced(Node.__or__, [pivot <= 0 for pivot in factors.pivots.values()]))


def stiff_step(slopes: SlopeFunction, factors: Linearized, t: Node, h: Node, start: Sequence[Node]) -> SolverStep:
    per_h, first, drifts = 1 / h, factors.slopes, factors.drifts
    stages = [[k] for k in factors.solve([f + _GAMMA * drift for f, drift in zip(first, drifts, strict=True)])]
    for a, c, time, share in zip(_STIFF_A, _STIFF_C, _STIFF_TIMES, _STIFF_DRIFTS, strict=True):
        point = [weighted((1, *a), (y, *k)) for y, k in zip(start, stages, strict=True)]
        terms = zip(slopes(t + time * h, point), drifts, stages, strict=True)
        solution = factors.solve([f + share * drift + per_h * weighted(c, k) for f, drift, k in terms])
        for k, increment in zip(stages, solution, strict=True):
            k.append(increment)

    def curve(y: Node, end: Node, *k: Node) -> StepCurve:
        bow = [weighted(row, k) for row in _STIFF_BOW]
        return StepCurve(y, end, bow, end - y + bow[0], end - y - (bow[0] + bow[1] + bow[2]))

    def damped(errors: list[Node]) -> list[Node]:
        return factors.solve([error * (per_h * (1 / _GAMMA)) for error in errors])

    blocks = [(y, last_point + k[-1], *k) for y, last_point, k in zip(start, point, stages, strict=True)]
    return SolverStep(
        curves=[curve(*block) for block in blocks],
        errors=[k[-1] for k in stages],
        curve_of=lambda total: curve(*map(total, blocks[0])),
        unsound=factors.unsound,
        damped=damped,
    )
