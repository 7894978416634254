"""The correlations, shares and constraints of a model file or a study's entry, checked against the model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations, pairwise

from tbua.expressions.functions import symbol
from tbua.expressions.names import listed
from tbua.model.dependence import Constraint, Inequality
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.model.scope import Scope
from tbua.problems import Problems, quoted, refusal
from tbua.readers.fields import read_number
from tbua.readers.model.dependence_keys import entries_of, read_counts, share_entry
from tbua.readers.model.parameters import build_parameter
from tbua.readers.yaml.document import Document
from tbua.sampling.joint.sets import impossible_subset, merged

_SIGNS = re.compile(r"(<=|>=|=<|=>|==|!=|[<>=≤≥≠⩽⩾])")
_LESS = ("<", "<=", "=<", "≤", "⩽")


def with_dependence(model: Model, document: Document, problems: Problems) -> Model:
    """Return the model with the document's entries added to those that it has. Errors go to `problems`."""
    if not any(document.child(key).data for key in ("correlations", "shares", "constraints")):
        return model
    scope = Scope.of(model)
    if model.infected:
        scope.define(R0, symbol(R0))
    model = _with_shares(model, scope, document.child("shares"), problems)
    model = _with_correlations(model, scope, document.child("correlations"), problems)
    constraints = list(model.dependence.constraints)
    for entry in entries_of(document.child("constraints")):
        with problems.gathered(entry.locate()):
            constraints.append(_constraint(model, scope, entry))
    return replace(model, dependence=replace(model.dependence, constraints=tuple(constraints)))


def _with_shares(model: Model, scope: Scope, section: Document, problems: Problems) -> Model:
    inherited = list(model.dependence.shares)
    own: list[dict[str, float]] = []
    parameters, entries = dict(model.parameters), dict(model.entries)
    for entry in entries_of(section):
        with problems.gathered(entry.locate()):
            counts = {_one_parameter(model, scope, name): count for name, count in read_counts(entry).items()}
            overlapping = [other for other in inherited if other.keys() & counts.keys()]
            for other in (*own, *(other for other in overlapping if other.keys() - counts.keys())):
                if both := sorted(other.keys() & counts.keys()):
                    cause = f"{quoted(both[0])} is already one of the shares {_quoted_list(other)}."
                    raise refusal(cause, "A parameter is in one set of shares. To replace a set, name all of it.")
            inherited = [other for other in inherited if other not in overlapping]
            own.append(counts)
            for name in counts:
                entries[name] = share_entry(name, counts, entries.get(name))
                parameters[name] = build_parameter(entries[name])[0]
    dependence = replace(model.dependence, shares=(*inherited, *own))
    return replace(model, parameters=parameters, entries=entries, dependence=dependence)


def _with_correlations(model: Model, scope: Scope, section: Document, problems: Problems) -> Model:
    order = list(model.parameters)
    own: dict[tuple[str, str], float] = {}
    for entry in entries_of(section):
        with problems.gathered(entry.locate()):
            pairs, value = _correlation(model, scope, entry)
            for pair in pairs:
                first, second = sorted(pair, key=order.index)
                if (first, second) in own:
                    raise refusal(f"The correlation of {_quoted_list(pair)} is given twice.", "Remove one.")
                own[first, second] = value
    correlations = {pair: value for pair, value in {**model.dependence.correlations, **own}.items() if value}
    dependence = replace(model.dependence, correlations=correlations)
    shares = {name for counts in dependence.shares for name in counts}
    for correlated in merged(correlations):
        names = sorted(correlated, key=order.index)
        if both := [name for name in names if name in shares]:
            cause = f"{quoted(both[0])} is a share, and cannot have a correlation too."
            problems.add(cause, "Remove the correlation, or give joint draws under `draws`.", section.locate())
        elif rows := impossible_subset(dependence.rank_correlations(names)):
            problems.add(
                f"The correlations of {_quoted_list([names[row] for row in rows])} cannot hold together: "
                "no Gaussian copula has them, as their matrix is not positive definite.",
                "Weaken them, or give those that they imply: a pair that is not listed has 0.",
                section.locate(),
            )
    return replace(model, dependence=dependence)


def _correlation(model: Model, scope: Scope, entry: Document) -> tuple[list[tuple[str, str]], float]:
    """Return an entry's pairs and their correlation. An array that is named twice stands for all its pairs."""
    if not isinstance(entry.data, list) or len(entry.data) != 3 or not all(isinstance(x, str) for x in entry.data):
        raise refusal("A correlation has two parameters and a number.", "Write `- [beta, sigma, -0.6]`.")
    first, second, value = *entry.data[:2], read_number(entry.data[2])
    if not abs(value) < 1:
        fix = "If one parameter fixes the other, define that one under `where`." if abs(value) == 1 else "Correct it."
        raise refusal(f"A correlation lies strictly between -1 and 1, and this one is {value:g}.", fix)
    if first == second:
        varying = [x for x in scope.elements(first, model.parameters, "parameter") if x in model.varying]
        pairs = list(combinations(varying, 2))
    else:
        pairs = [(_one_parameter(model, scope, first), _one_parameter(model, scope, second))]
    if not pairs or pairs[0][0] == pairs[0][1]:
        raise refusal(f"{quoted(first)} is correlated with itself.", "Name two parameters.")
    for name in pairs[0]:
        if model.parameters[name].distribution is None:
            raise refusal(f"{quoted(name)} is fixed, so it has no correlation.", "Give it a range, or remove this.")
    return pairs, value


def _one_parameter(model: Model, scope: Scope, written: str) -> str:
    name, *others = scope.elements(written, model.parameters, "parameter")
    if others:
        raise refusal(f"{quoted(written)} stands for several parameters.", f"Name one, such as {quoted(name)}.")
    return name


def _constraint(model: Model, scope: Scope, entry: Document) -> Constraint:
    """Return an entry's constraint. One that names a set holds for each of its elements."""
    text = " ".join(entry.data.split()) if isinstance(entry.data, str) else ""
    texts, signs = _split(text)
    if not signs or not all(texts):
        raise refusal("A constraint is an inequality.", "Write one such as `tau2 <= tau1` or `1 < R0 < 3`.")
    if any(sign in ("=", "==", "!=", "≠") for sign in signs):
        fix = "Use < or >. Define a parameter that others fix under `where`, and those that add up to 1 under `shares`."
        raise refusal(f"The constraint {quoted(text)} asks about equality, which random draws never meet.", fix)
    inequalities = []
    for at in scope.each("constraint", " + ".join(f"({side})" for side in texts)).values():
        sides = [scope.as_written(side, at) for side in texts]
        for side in sides:
            fix = "Use parameters, constant `where` names and R0."
            scope.forbid(side, {"t", *model.compartments}, "A constraint", fix)
        for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
            lesser, greater = (left, right) if sign in _LESS else (right, left)
            inequalities.append(Inequality(lesser, greater, is_strict=sign in "<>"))
    return Constraint(text, tuple(inequalities), entry.locate())


def _split(text: str) -> tuple[list[str], list[str]]:
    """Return the sides, and the signs between them that are in no brackets."""
    sides, signs = [""], []
    for piece in _SIGNS.split(text):
        if _SIGNS.fullmatch(piece) and sides[-1].count("(") == sides[-1].count(")"):
            sides.append("")
            signs.append(piece)
        else:
            sides[-1] += piece
    return [side.strip() for side in sides], signs


def _quoted_list(names: Iterable[str]) -> str:
    return listed([quoted(name) for name in names])
