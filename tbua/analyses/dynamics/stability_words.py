"""The evidence on global stability in words: what was proved, where and for which values, or what was only searched."""

from collections.abc import Mapping, Sequence

from tbua.analyses.dynamics.counterexamples import Counterexample
from tbua.analyses.dynamics.global_stability import Evidence, GlobalStability
from tbua.equilibria.bifurcation import Diagram
from tbua.equilibria.lyapunov.proof import Proof
from tbua.equilibria.lyapunov.region import Limit
from tbua.model.model import Model
from tbua.results.typeset import brief_names
from tbua.symbolic.printing.notation import as_text
from tbua.symbolic.structure import counters

_MOST_LISTED = 12
_OTHERS = "the other parameters nominal"
_LISTED = "counterexamples.csv has these values in full."


def disease_free_words(subject: GlobalStability, evidence: Evidence, is_searched: bool) -> tuple[str, str]:
    """Return the result and its note. `is_searched`: a diagram has looked for endemic states below R0 = 1."""
    if evidence.obstacle:
        return "not applicable", evidence.obstacle
    model, proof = subject.model, evidence.proof
    if evidence.counterexample:
        rest = f"It is proved {scope(model, proof)}." if proof and proof.is_whole else ""
        return "fails", _note(subject, "R0 < 1 is not enough.", shown(subject, evidence.counterexample), _LISTED, rest)
    if proof is None:
        searched = "The search along the diagram found no endemic state with R0 < 1, which proves nothing."
        return "not proved", _note(
            subject, f"No proof was found: {evidence.no_proof}.", searched if is_searched else ""
        )
    where = f"from every {_region(model, proof.limits)}. This is proved {scope(model, proof)}."
    if not proof.is_whole:
        rest = "The other compartments are not shown to return to the disease-free state."
        return "not proved", _note(subject, f"If R0 < 1, the infection dies out {where}", rest)
    opening = f"If R0 < 1, the solution goes to the disease-free state {where}"
    return "proved", _note(subject, opening, _beyond(proof.limits, "So it holds from every non-negative state."))


def endemic_words(subject: GlobalStability, evidence: Evidence) -> tuple[str, str]:
    if evidence.obstacle:
        return "not applicable", evidence.obstacle
    model, proof, runs = subject.model, evidence.proof, evidence.search
    assert evidence.values is not None
    at = setting(subject, evidence.values)
    if evidence.counterexample:
        rest = f"It is proved {scope(model, proof)}." if proof else ""
        rest = f"{at}, {runs.arrived} of {runs.starts} runs from scattered states came to it." if runs else rest
        return "fails", _note(subject, shown(subject, evidence.counterexample), _LISTED, rest)
    if proof:
        names = proof.functions[0].compartments
        positive = f"{brief_names(names)} {'are' if len(names) > 1 else 'is'}"
        limits = f", with {limits_in_words(model, proof.limits)}" if proof.limits else ""
        opening = (
            f"Where an endemic state exists, the solution goes to it from every state in which {positive} "
            f"positive{limits}. This is proved {scope(model, proof)}."
        )
        return "proved", _note(subject, opening, _beyond(proof.limits, ""))
    assert runs is not None
    undecided = " The others had not arrived when they ended, or failed." if runs.arrived < runs.starts else ""
    opening = f"{at}, {runs.arrived} of {runs.starts} runs from scattered states came to the endemic state.{undecided}"
    return "no counterexample", _note(
        subject, opening, f"That is a search, and no proof was found: {evidence.no_proof}."
    )


def shown(subject: GlobalStability, found: Counterexample, in_full: bool = False) -> str:
    """Return a counterexample as a sentence. Unless `in_full`, a long list of values is left to its table."""
    start = f"from {listed_values(found.start)}" if in_full or len(found.start) <= _MOST_LISTED else "from one state"
    return f"{setting(subject, found.values, in_full)}, the run {start} {found.course}."


def region_of(model: Model, proof: Proof) -> str:
    """Return the region of a proof, as a clause that starts with a comma; empty if it has no limits."""
    return f", where {limits_in_words(model, proof.limits)}" if proof.limits else ""


def scope(model: Model, proof: Proof) -> str:
    """Return the parameter values for which a proof holds, as a phrase."""
    conditions = [f"{' + '.join(share)} < 1" for share in proof.below_one]
    is_narrow = len(proof.fixed) >= len(proof.free) and any(proof.fixed.values())
    if is_narrow:
        moved = {name: x for name, x in proof.fixed.items() if x != model.nominal[name]}
        conditions += [listed_values(moved)] if moved else []
        others = "at the nominal values alone"
        if proof.free:
            others = f"for all positive {brief_names(proof.free)}, at the other parameters’ nominal values alone"
    else:
        conditions += [listed_values(proof.fixed)] if proof.fixed else []
        others = "for all positive values of the parameters"
    zeros = f", and also at {listed_values(dict.fromkeys(proof.zeros, 0.0))}" if proof.zeros else ""
    return others + (f" with {', '.join(conditions)}" if conditions else "") + zeros


def setting(subject: GlobalStability, values: Mapping[str, float], in_full: bool = False) -> str:
    moved = {name: x for name, x in values.items() if x != subject.model.nominal[name]}
    r0 = float(subject.r0.values(values))
    number = f" (R0 = {r0:.{4 if abs(r0 - 1) > 1e-3 else 8}g})" if r0 >= 0 else ""
    if not moved:
        return f"At the nominal values{number}"
    if len(moved) > _MOST_LISTED and not in_full:
        return f"At other parameter values{number}"
    others = f" and {_OTHERS}" if len(moved) < len(values) else ""
    return f"With {listed_values(moved)}{others}{number}"


def listed_values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in values.items())


def others_in_words(diagram: Diagram) -> str:
    return f"{listed_values(diagram.held)} and {_OTHERS}" if diagram.held else _OTHERS


def limits_in_words(model: Model, limits: Sequence[Limit]) -> str:
    each = (f"{' + '.join(x.members)} {'=' if x.is_equality else '≤'} {as_text(model, x.value)}" for x in limits)
    return _joined(list(each))


def _joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _region(model: Model, limits: Sequence[Limit]) -> str:
    return "non-negative state" + (f" with {limits_in_words(model, limits)}" if limits else "")


def _beyond(limits: Sequence[Limit], conclusion: str) -> str:
    if not limits:
        return ""
    if all(x.attracts for x in limits):
        return f"Solutions never leave that region, and all others approach it. {conclusion}".strip()
    return "Solutions never leave that region."


def _note(subject: GlobalStability, *sentences: str) -> str:
    model, names = subject.model, subject.system.names
    counts = f"Compartments that only count ({brief_names(counters(model))}) are left out." if counters(model) else ""
    has_events = any(event.assignments.keys() & names for event in model.events.values())
    events = "This is about the equations without their events." if has_events else ""
    return " ".join(filter(None, [*sentences, counts, events]))
