"""What a proof of global stability says, and the parameter values for which one is tried."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from tbua.equilibria.lyapunov.region import MOST_COMPARTMENTS, Limit, NoProof, Region
from tbua.equilibria.r0.reproduction import Reproduction
from tbua.equilibria.steady import SteadySystem
from tbua.symbolic.algebra.budget import NoClosedForm, attempt
from tbua.symbolic.algebra.inequalities import Share
from tbua.symbolic.algebra.terms import names_in_all

_TOO_LONG = "the algebra grows too long"


@dataclass(frozen=True)
class LyapunovFunction:
    name: str
    compartments: tuple[str, ...]
    expression: sp.Expr
    definitions: Mapping[str, sp.Expr]  # of the names in it, and in its derivative
    derivative: sp.Expr | None = None
    number: str = ""  # the name of the reproduction number in the derivative
    remainder: str = ""  # the name of what the derivative falls short of its bound by
    is_numeric: bool = False  # its weights are numbers, for the values that were examined


@dataclass(frozen=True)
class Proof:
    """A proof for all positive values of the parameters that are not `fixed`, with those in `below_one` under 1."""

    functions: Sequence[LyapunovFunction]
    limits: Sequence[Limit]
    is_whole: bool = True  # False: the infection dies out, but the other compartments may settle anywhere
    fixed: Mapping[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    below_one: tuple[Share, ...] = ()
    zeros: tuple[str, ...] = ()  # it also holds where all of these are 0


def prove(
    argue: Callable[[Region], Proof],
    system: SteadySystem,
    r0: Reproduction,
    values: Mapping[str, float],
    freed: Sequence[Sequence[str]],
) -> Proof | str:
    """Return the first proof that covers `values` with one of these sets of parameters free; else why there is none."""
    if len(system.names) > MOST_COMPARTMENTS:
        return f"none is tried for over {MOST_COMPARTMENTS} compartments"
    read = names_in_all([*system.equations.values(), *r0.state_formulas.values()])
    used = [name for name in values if name in read]
    shares = [
        x for x in (*((name,) for name in used), *_sums_of_shares(system, used)) if sum(values[name] for name in x) < 1
    ]

    def trial(free: Sequence[str]) -> Proof | str:
        fixed = {name: values[name] for name in used if name not in free}
        try:
            region = Region(system, r0, fixed, shares)
            proof = argue(region)
        except NoClosedForm as error:
            return str(error) if isinstance(error, NoProof) else _TOO_LONG
        below_one = tuple(share for share in shares if share in region.prover.below_one)
        return replace(proof, fixed=fixed, free=tuple(free), below_one=below_one)

    def trials() -> Iterator[Proof | str]:
        for names in dict.fromkeys(tuple(name for name in used if name in each) for each in freed):
            found = trial([name for name in names if values[name] > 0])
            zeros = tuple(name for name in names if values[name] == 0)
            if zeros and isinstance(found, Proof):
                wider = trial([name for name in names if values[name] >= 0])
                if isinstance(wider, Proof) and wider.is_whole >= found.is_whole:
                    below_one = tuple(dict.fromkeys([*wider.below_one, *found.below_one]))
                    found = replace(wider, zeros=zeros, below_one=below_one)
            yield found

    def best() -> Proof | str:
        results: list[Proof | str] = []
        for found in trials():
            if isinstance(found, Proof) and found.is_whole:
                return found
            results.append(found)
        return next((x for x in results if isinstance(x, Proof)), results[-1])

    return attempt(best) or _TOO_LONG


def _sums_of_shares(system: SteadySystem, parameters: Sequence[str]) -> list[Share]:
    """Return the parameters that are taken from 1 together, as in 1 - p - q or 1 - u*(p + q)."""
    sums = {x for equation in system.equations.values() for x in equation.atoms(sp.Add)}
    inside = (x for whole in sums if sp.S.One in whole.args for x in whole.atoms(sp.Add))
    names = ({part.name for term in x.args for part in (term, -term) if part.is_Symbol} for x in inside)
    return sorted({share for each in names if len(share := tuple(x for x in parameters if x in each)) > 1})
