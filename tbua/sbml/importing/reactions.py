"""SBML's reactions as flows."""

from collections import defaultdict
from typing import Any

from tbua.problems import quoted
from tbua.readers.fields import one_line
from tbua.sbml.importing.draft import DraftFlow
from tbua.sbml.importing.elements import signed_references
from tbua.sbml.importing.quantities import Quantities
from tbua.sbml.terms import ONE, ZERO, Term, named, number, product, total

_MOST_AT_ONCE = 10**9


def add_reactions(quantities: Quantities) -> None:
    for reaction in quantities.elements.model.getListOfReactions():
        with quantities.elements.about(reaction):
            _add_reaction(quantities, reaction)


def _add_reaction(quantities: Quantities, reaction: Any) -> None:
    draft, name = quantities.draft, quantities.draft.names[reaction.getId()]
    law = reaction.getKineticLaw()
    if law is None or not law.isSetMath():
        quantities.elements.warn(reaction, "It has no kinetic law, so it moves nothing.", "Give its rate.")
        draft.where[name] = ZERO
        return
    rate = quantities.math(law, _local_parameters(quantities, name, law))
    changes = _changes(quantities, reaction)
    if changes and all(x.is_number and x.value % 1 == 0 and x.value < _MOST_AT_ONCE for *_, x in changes):
        # One flow, so that it is one event in a stochastic run.
        draft.flows[name] = DraftFlow({x: int(-n.value if falls else n.value) for x, falls, n in changes}, rate)
        return
    draft.continuous |= {compartment for compartment, *_ in changes}
    moves = _paired(changes)
    own = next((move for move in moves if move[2] == ONE), None)
    if own is None:
        draft.where[name] = rate
    for move in moves:
        source, target, factor = move
        ends = {end: step for end, step in ((source, -1), (target, 1)) if end}
        if move is own:
            draft.flows[name] = DraftFlow(ends, rate)
        else:
            flow = draft.new_name(f"{name}_{'flow' if len(moves) == 1 else target or source}")
            above = [part for part in factor.factors if part.kind != "/"]
            below = [part for part in factor.factors if part.kind == "/"]
            draft.flows[flow] = DraftFlow(ends, product(*above, named(name), *below))


def _local_parameters(quantities: Quantities, reaction: str, law: Any) -> dict[str, Term]:
    local = {}
    for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
        name = quantities.draft.new_name(f"{reaction}_{parameter.getId()}")
        local[parameter.getId()] = named(name)
        if (value := quantities.stated(parameter)) is None:
            quantities.unset[name] = parameter
            continue
        quantities.draft.parameters[name] = value.value
        quantities.draft.may_vary.add(name)
        own = one_line(parameter.getName()) or parameter.getId()
        quantities.draft.labels[name] = f"{own} of {quantities.draft.labels.get(reaction, reaction)}"
    return local


def _changes(quantities: Quantities, reaction: Any) -> list[tuple[str, bool, Term]]:
    """For each compartment that the reaction changes: whether it falls, and by how much for one unit of rate."""
    counts: dict[str, list[Term]] = defaultdict(list)
    for reference, sign in signed_references(reaction):
        if reference.getSpecies() in quantities.elements.in_reactions:
            count = _stoichiometry(quantities, reference)
            counts[reference.getSpecies()].append(count if sign > 0 else -count)
    changes = []
    for id_, parts in counts.items():
        species, model = quantities.elements.find(id_), quantities.elements.model
        net = number(sum(part.value for part in parts)) if all(p.is_number for p in parts) else total(*parts)
        falls = net.kind == "-" or net.value < 0
        factor = -net if falls else net
        if conversion := species.getConversionFactor() or model.getConversionFactor():
            factor *= quantities.symbol(conversion)
        if quantities.is_concentration(species) and id_ not in quantities.amounts:
            factor /= quantities.symbol(species.getCompartment())
        if factor != ZERO:
            changes.append((quantities.amounts.get(id_, quantities.draft.names[id_]), falls, factor))
    return changes


def _stoichiometry(quantities: Quantities, reference: Any) -> Term:
    id_ = reference.getId()
    if id_ and (quantities.elements.has_rule_or_event(id_) or id_ in quantities.elements.initial_assignments):
        return quantities.symbol(id_)
    if reference.isSetStoichiometryMath():
        return quantities.math(reference.getStoichiometryMath())
    if (count := quantities.stated(reference)) is None:
        cause = f"The stoichiometry of {quoted(reference.getSpecies())} is not given, and is taken as 1."
        quantities.elements.warn(reference, cause, "Give it in the SBML file.")
        return ONE
    return quantities.symbol(id_) if id_ and count != ONE else count


def _paired(changes: list[tuple[str, bool, Term]]) -> list[tuple[str, str, Term]]:
    """Source, target and factor. What one compartment loses and another gains alike is one flow."""
    gains = [(name, factor) for name, falls, factor in changes if not falls]
    moves = []
    for source, factor in ((name, factor) for name, falls, factor in changes if falls):
        target = next((name for name, other in gains if other == factor), "")
        gains = [gain for gain in gains if gain[0] != target]
        moves.append((source, target, factor))
    return moves + [("", name, factor) for name, factor in gains]
