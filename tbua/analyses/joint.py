"""A model's joint inputs. They are built here because a constraint on R0 needs the simulator."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tbua.model.dependence import Constraint
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.problems import quoted, refusal
from tbua.sampling.designs import LatinHypercube
from tbua.sampling.inputs import Draws, Inputs
from tbua.sampling.joint.block import TiedBlock
from tbua.sampling.joint.draw_table import DrawTable
from tbua.sampling.joint.parts import Copula, Dirichlet, JointPart, Marginal
from tbua.sampling.joint.sets import merged
from tbua.simulators.factory import simulator_for

_PILOT_DRAWS = 20_000
_LEAST_ALLOWED = 0.001


@dataclass(frozen=True)
class ConstraintCheck:
    """Tells which draws meet a constraint. One whose sides have no value does not."""

    model: Model
    constraint: Constraint
    names: tuple[str, ...]  # the varying parameters that it reads
    reads_r0: bool

    def __call__(self, draws: Draws) -> np.ndarray:
        model, own = self.model, {name: draws[name] for name in self.names}
        values = {**model.nominal, **own}
        if self.reads_r0:
            values[R0] = simulator_for(model).run(own, outcomes=[R0])[R0]
        sides = model.evaluate(self.constraint.sides, {**values, **model.table_values(values)})
        allowed = np.ones(len(next(iter(draws.values()), [0])), dtype=bool)
        for inequality, lesser, greater in zip(self.constraint.inequalities, sides[::2], sides[1::2], strict=True):
            allowed &= lesser < greater if inequality.is_strict else lesser <= greater
        return allowed


def constraint_checks(model: Model) -> list[ConstraintCheck]:
    checks = []
    for constraint in model.dependence.constraints:
        reads = model.reads(constraint.sides)
        reads_r0 = R0 in reads and R0 not in model.parameters
        if reads_r0:
            reads |= simulator_for(model).parameters_of(R0)
        checks.append(ConstraintCheck(model, constraint, tuple(x for x in model.varying if x in reads), reads_r0))
    return checks


def inputs_of(model: Model) -> Inputs:
    """Return the model's joint inputs. Raise TbuaError if the constraints leave almost no draws."""
    return _dependent_inputs(model) if model.dependence else Inputs(model.varying)


@lru_cache(maxsize=2)
def pilot_draws(model: Model) -> Draws:
    """Return a sample from before the constraints, which shows what they remove."""
    inputs = Inputs(model.varying, _blocks(model, model.dependence.table, []))
    return inputs.draws(LatinHypercube(0, inputs.dimensions, _PILOT_DRAWS), 0, _PILOT_DRAWS)


@lru_cache(maxsize=8)
def _dependent_inputs(model: Model) -> Inputs:
    table, checks = model.dependence.table, []
    for check in constraint_checks(model):
        if not check.names:
            if not check({}).all():
                cause = f"The constraint {quoted(check.constraint.text)} is false, and nothing in it varies."
                raise refusal(cause, "Correct it, or the values that it reads.", check.constraint.location)
        elif table is not None and set(check.names) <= set(table.names):
            allowed = check(dict(zip(table.names, table.columns, strict=True)))
            _check_enough_left([check], allowed.mean() if allowed.sum() > 1 else 0.0, len(table))
            table = table if allowed.all() else table.take(np.flatnonzero(allowed))
        else:
            checks.append(check)
    return Inputs(model.varying, tuple(_with_allowed_share(model, block) for block in _blocks(model, table, checks)))


def _blocks(model: Model, table: DrawTable | None, checks: list[ConstraintCheck]) -> tuple[TiedBlock, ...]:
    varying, dependence = model.varying, model.dependence
    parts: list[JointPart] = [Dirichlet(counts) for counts in dependence.shares]
    for correlated in merged(dependence.correlations):
        names = [name for name in varying if name in correlated]
        parts.append(Copula({name: varying[name] for name in names}, dependence.rank_correlations(names)))
    if table is not None:
        parts.append(table)
    dimension: Mapping[str, int] = {name: i for i, name in enumerate(varying)}
    blocks = []
    for tied in merged([*(part.names for part in parts), *(check.names for check in checks)]):
        own = [part for part in parts if part.names[0] in tied]
        alone = tied.difference(*(part.names for part in own))
        own += [Marginal(name, varying[name]) for name in varying if name in alone]
        dimensions = tuple(dimension[name] for part in own for name in part.names)
        blocks.append(TiedBlock(tuple(own), dimensions, tuple(check for check in checks if check.names[0] in tied)))
    return tuple(blocks)


def _with_allowed_share(model: Model, block: TiedBlock) -> TiedBlock:
    if not block.conditions:
        return block
    unit = LatinHypercube(0, len(block.names), _PILOT_DRAWS).rows(0, _PILOT_DRAWS).T
    draws = dict(zip(block.names, block.values(block.state(unit)), strict=True))
    share = float(block.allows(draws).mean())
    if share < _LEAST_ALLOWED:
        checks = [check for check in constraint_checks(model) if check in block.conditions]
        for check in checks:
            _check_enough_left([check], check(draws).mean(), _PILOT_DRAWS)
        _check_enough_left(checks, share, _PILOT_DRAWS)
    return replace(block, allowed_share=share)


def _check_enough_left(checks: list[ConstraintCheck], share: float, draws: int) -> None:
    if share < _LEAST_ALLOWED:
        texts = " and ".join(quoted(check.constraint.text) for check in checks)
        subject = f"Together, the constraints {texts} leave" if checks[1:] else f"The constraint {texts} leaves"
        raise refusal(
            f"{subject} almost no draws: {share * draws:.0f} of {draws:,}, where {_LEAST_ALLOWED:.1%} are needed.",
            "Check its direction and units, or move the parameters' ranges to where it holds.",
            checks[0].constraint.location,
        )
