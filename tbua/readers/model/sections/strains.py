"""The `strains` of a model file; or, where it names none and R0 is a maximum, those that its equations have."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from tbua import limits
from tbua.expressions.names import listed, suggestion
from tbua.expressions.strata import bare_name, labels_of, plain_label
from tbua.model.model import Model
from tbua.model.reproduction_number import Strain
from tbua.model.strains import MOST_PROBED, chains
from tbua.problems import Problems, quoted, refusal
from tbua.readers.model.declarations import LABEL
from tbua.readers.model.entries import ModelFile
from tbua.readers.model.reading import Reading

_MOST_FOUND = 8  # more are separate patches, and no strains
_MOST_FOR_FOUND_INVASION = 24  # compartments; in a larger model an invasion number costs about as much as a run
_FORM = "Write `strains: {TB: [E, I], HIV: [H]}`, or the name of a set."


def read_strains(entries: ModelFile, infected: Collection[str], reading: Reading) -> dict[str, Strain]:
    """Return the strains as the file lists them; none if it has no `strains`, or they have an error."""
    members: dict[str, tuple[str, ...]] = {}
    place, errors = reading.document.locate, reading.problems.error_count
    with reading.problems.gathered(place("strains" if entries.strains else "invasion")):
        if not entries.strains:
            if entries.invasion is not None:
                raise refusal("`invasion` is given without `strains`.", _FORM)
            return {}
        if not reading.document.child("infected").data:
            raise refusal("`strains` is given without `infected`.", "Add `infected` and `new_infections`.")
        if isinstance(entries.strains, str):
            members = _of_set(entries.strains, infected, reading)
        else:
            members = _listed(entries.strains, infected, reading)
        if reading.problems.error_count == errors and not 2 <= len(members) <= limits.STRAINS:
            raise refusal(f"`strains` takes from 2 to {limits.STRAINS} strains, and has {len(members):,}.", _FORM)
    if reading.problems.error_count > errors:
        return {}
    invaders = members.keys() if entries.invasion is None else set(map(plain_label, entries.invasion))
    for name in sorted(invaders - members.keys()):
        reading.problems.add(f"{quoted(name)} is not one of the strains.", suggestion(name, members), place("invasion"))
    return {name: Strain(own, name in invaders) for name, own in members.items()}


def _of_set(name: str, infected: Collection[str], reading: Reading) -> dict[str, tuple[str, ...]]:
    strata = reading.scope.strata
    if name not in strata.sets:
        raise refusal(f"Unknown set {quoted(name)}.", f"{suggestion(name, strata.sets)} {_FORM}".strip())
    members: dict[str, list[str]] = {label: [] for label in strata.sets[name]}
    for element in infected:
        sets = strata.arrays[bare_name(element)].sets if labels_of(element) else ()
        for label in {label for each, label in zip(sets, labels_of(element), strict=True) if each == name}:
            members[label].append(element)
    if not any(members.values()):
        raise refusal(f"No infected compartment has the index {quoted(name)}.", _FORM)
    return {label: tuple(own) for label, own in members.items() if own}


def _listed(
    strains: Mapping[str, list[str]], infected: Collection[str], reading: Reading
) -> dict[str, tuple[str, ...]]:
    members: dict[str, tuple[str, ...]] = {}
    for name, keys in strains.items():
        with reading.problems.gathered(reading.document.locate("strains", name)):
            if not LABEL.fullmatch(name) or len(name) > limits.NAME_LENGTH:
                raise refusal(f"{quoted(name)} cannot name a strain.", "Use letters, digits and _, as in `MDR_TB`.")
            own = [x for key in keys for x in reading.scope.elements(key, reading.compartments, "compartment")]
            if not own:
                raise refusal(f"The strain {quoted(name)} has no compartments.", _FORM)
            if outside := [x for x in own if x not in infected]:
                cause = f"{quoted(outside[0])} is in the strain {quoted(name)}, and is not listed under `infected`."
                raise refusal(cause, "List it there, or remove it here.")
            members[plain_label(name)] = tuple(dict.fromkeys(own))
    return members


def with_whole_strains(model: Model, problems: Problems) -> Model:
    """Return the model with each chain of infection in a strain: one that the file names, or one that is found."""
    if not model.strains:
        can_have_several = len(model.infection_rates) > 1 and len(model.infected) <= MOST_PROBED
        return replace(model, strains=_found(model)) if can_have_several else model
    named = {name for strain in model.strains.values() for name in strain.compartments}
    unlisted, place = [name for name in model.infected if name not in named], model.locate("strains")
    if len(model.infected) > MOST_PROBED:
        if unlisted:
            cause = f"{quoted(unlisted[0])} is in no strain."
            problems.add(cause, f"With over {MOST_PROBED} infected compartments, each must be in one.", place)
        return model
    strains = dict(model.strains)
    for chain in chains(model):
        if not (owners := [name for name, x in model.strains.items() if set(x.compartments) & set(chain)]):
            names = listed([quoted(name) for name in chain], 4)
            problems.add(f"The infection in {names} spreads by itself, and is in no strain.", "Add one for it.", place)
        for name in owners:
            own = {*strains[name].compartments, *set(chain).intersection(unlisted)}
            strains[name] = replace(strains[name], compartments=tuple(x for x in model.infected if x in own))
    return replace(model, strains=strains)


def _found(model: Model) -> dict[str, Strain]:
    groups = chains(model)
    if not 2 <= len(groups) <= _MOST_FOUND:
        return {}
    is_small = len(model.compartments) <= _MOST_FOR_FOUND_INVASION
    names = _by_a_set(model, groups) or [_by_a_compartment(model, group) for group in groups]
    return {name: Strain(group, is_small, is_found=True) for name, group in zip(names, groups, strict=True)}


def _by_a_set(model: Model, groups: Sequence[Sequence[str]]) -> list[str]:
    """Return each group's element of a set that tells the groups apart; nothing if no set does."""

    def label(element: str, set_name: str) -> str:
        sets = model.arrays[bare_name(element)].sets if labels_of(element) else ()
        return labels_of(element)[sets.index(set_name)] if set_name in sets else ""

    for set_name in model.sets:
        labels = [x for group in groups for x in {label(element, set_name) for element in group}]
        if all(labels) and len(set(labels)) == len(labels) == len(groups):
            return labels
    return []


def _by_a_compartment(model: Model, group: Sequence[str]) -> str:
    """Return a name from the first compartment that new infections read, passing over those that they enter."""
    read = model.reads(model.infection_rates[name] for name in group if name in model.infection_rates)
    entered = [name for name in group if name in model.infection_rates]
    chosen = min(group, key=lambda name: (name not in read, name in entered))
    return "_".join([bare_name(chosen), *labels_of(chosen)])
